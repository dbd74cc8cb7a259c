// The reference cases of GraphCast's graphs, which are plain arrays.
import { graphCastGrid } from '../../src/graph/graph.js';
import * as nemo from '../../src/index.js';
import { expectClose, expectEqual, fetched } from '../support/tensors.js';

/** Each edge's features by its ends, leaving out those that lead to a `tied` node. */
function byEnds(src, dst, features, tied = []) {
  const edges = Array.from(src, (from, e) => [
    `${from}>${dst[e]}`,
    [...features.subarray(4 * e, 4 * e + 4)],
  ]);
  return new Map(edges.filter((_, e) => !tied.includes(dst[e])).sort());
}

/** @param tied - grid points that are equally near two faces, either of which is right */
export async function checkGraphs({ inputRes, meshLevel, multimesh }, tensors, tied) {
  await fetched(Object.values(tensors));
  const stored = (name) => tensors[`graph.${name}`].dataSync();
  const graph = new nemo.Graph({ latLonGrid: graphCastGrid(...inputRes), meshLevel, multimesh });
  const sets = {
    mesh: graph.createMeshGraph(),
    g2m: graph.createG2mGraph(),
    m2g: graph.createM2gGraph(),
  };
  expectClose(graph.meshVertices, stored('mesh.vertices'), 1e-6);
  expectClose(graph.gridVertices, stored('grid.xyz'), 1e-6);
  expectClose(sets.mesh.nodeFeatures, stored('mesh.node_features'), 1e-4);
  for (const [name, { src, dst, edgeFeatures }] of Object.entries(sets)) {
    const skipped = name === 'm2g' ? tied : [];
    const ours = byEnds(src, dst, edgeFeatures, skipped);
    const theirs = byEnds(
      ...['src', 'dst', 'edge_features'].map((part) => stored(`${name}.${part}`)),
      skipped,
    );
    expectEqual([src.length, ...ours.keys()], [stored(`${name}.src`).length, ...theirs.keys()]);
    expectClose([...ours.values()].flat(), [...theirs.values()].flat(), 1e-4);
  }
}

export function checkMeshResults({ levels, partition_separators }) {
  const meshes = nemo.icosahedralMeshes(levels.length - 1);
  const edgesAt = (meshLevel, multimesh) =>
    new nemo.Graph({ latLonGrid: graphCastGrid(2, 2), meshLevel, multimesh }).createMeshGraph().src
      .length;
  for (const { level, max_edge_length, ...counts } of levels) {
    const { vertices, faces } = meshes[level];
    const ours = [vertices.length, faces.length, edgesAt(level, false), edgesAt(level, true)];
    expectEqual(ours, [counts.nodes, counts.faces, counts.edges, counts.multimesh_edges]);
    expectClose([nemo.maxEdgeLength(vertices, ...nemo.cellToAdj(faces))], [max_edge_length]);
  }
  for (const [size, { min, max }] of Object.entries(partition_separators)) {
    expectEqual(nemo.getLatLonPartitionSeparators(Number(size)), [min, max]);
  }
}
