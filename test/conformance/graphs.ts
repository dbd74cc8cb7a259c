// What has no reference case: the graph transformer, and remapping.
import * as tf from '@tensorflow/tfjs';
import { graphCastGrid } from '../../src/graph/graph.js';
import { Graph, SphereRemap } from '../../src/index.js';
import { KHopAttention } from '../../src/models/graphcast/graph-transformer.js';
import { expectClose, fetched, noise } from '../support/tensors.js';
import { check } from './checks.js';

/** The sum of the adjacency matrix's first powers. */
function walksOf({ src, dst, numSrcNodes: nodes }, hops) {
  const adjacency = new Float32Array(nodes * nodes);
  src.forEach((from, e) => (adjacency[from * nodes + dst[e]] = 1));
  let reached = adjacency;
  for (let hop = 1; hop < hops; hop++) {
    const before = reached;
    reached = before.slice();
    src.forEach((via, e) => {
      for (let from = 0; from < nodes; from++)
        reached[from * nodes + dst[e]] += before[from * nodes + via];
    });
  }
  return tf.tensor(reached, [nodes, nodes]);
}

check.each([
  [1, 1],
  [3, 3],
])(
  'graph attention at level %s over %s hops is dense masked attention',
  async (meshLevel, hops) => {
    const graph = new Graph({ latLonGrid: graphCastGrid(2, 2), meshLevel, multimesh: false });
    const mesh = graph.createMeshGraph();
    const sparse = new KHopAttention(mesh, graph.meshVertices, hops);
    const mask = walksOf(mesh, hops).step().sub(1).mul(1e9);
    const dense = (q, k, v) => tf.softmax(q.matMul(k, false, true).div(2).add(mask)).matMul(v);
    const [dy, ...qkv] = [0, 1, 2, 3].map((seed) => noise([1, mesh.numSrcNodes, 4], seed));
    const results = (f) => fetched([f(...qkv), ...tf.grads(f)(qkv, dy)]);
    const [ours, theirs] = [await results((...x) => sparse.apply(x)), await results(dense)];
    ours.forEach((actual, i) => expectClose(actual, theirs[i], 2e-5));
  },
);

check.each(['cubed-sphere', 'healpix'])('a smooth field survives the %s and back', async (grid) => {
  const [lat, lon] = [tf.linspace(90, -90, 37), tf.range(0, 360, 5)];
  const [x, y] = tf.meshgrid(lon, lat).map((degrees) => degrees.mul(Math.PI / 180));
  const field = y.cos().mul(x.add(1).sin()).add(y.sin().square()).reshape([1, 1, 37, 72]);
  const remap = new SphereRemap({
    grid,
    faceSize: 16,
    lat: await lat.data(),
    lon: await lon.data(),
  });
  expectClose(...(await fetched([remap.toLatLon(remap.toFaces(field)), field])), 0.01);
});
