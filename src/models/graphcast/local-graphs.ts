// What one rank holds of GraphCast's graphs. Each edge lives with its receiver.
import * as tf from '@tensorflow/tfjs-core';
import type { EdgeSet, MeshGraph } from '../../graph/graph.js';
import type { NodeSplit } from './node-split.js';
import { RowMap } from '../../ops/row-map.js';
import { allToAll } from '../../parallel/collectives.js';
import type { ProcessGroup } from '../../parallel/process-group.js';
import { wire, type Wiring } from './message-passing.js';

type Aggregation = 'sum' | 'mean';
type Graphs = { mesh: MeshGraph; g2m: EdgeSet; m2g: EdgeSet };

/** Some edges, and their `[edges, 4]` features. */
interface LocalEdges {
  wiring: Wiring;
  features: Float32Array;
}

/** This rank's edges of each graph, and the `[nodes, 3]` features of its mesh nodes. */
export type LocalGraphs = Record<keyof Graphs, LocalEdges> & { nodeFeatures: Float32Array };

/**
 * Rows to gather, or one of zeros if there are none. A rank with no nodes or no edges works on such a
 * row, which reaches nothing, so that it runs the same ops and exchanges as the others, both ways.
 */
export const orBlank = (rows: Int32Array) => (rows.length > 0 ? rows : Int32Array.of(-1));

function rowsOf(table: Float32Array, width: number, rows: Int32Array): Float32Array {
  const values = new Float32Array(width * orBlank(rows).length);
  rows.forEach((row, i) => values.set(table.subarray(width * row, width * (row + 1)), width * i));
  return values;
}

function ownEdges(
  { src, dst, edgeFeatures, numSrcNodes }: EdgeSet,
  [from, to]: NodeSplit[],
  group: ProcessGroup,
  aggregation: Aggregation,
): LocalEdges {
  const { rank } = group;
  const edges = dst.map((_, e) => e).filter((e) => to.owners[dst[e]] === rank);
  const wanted = from.members.map(() => new Uint8Array(from.members[rank].length));
  const needed = new Uint8Array(numSrcNodes);
  src.forEach((node, e) => {
    if (from.owners[node] === rank) wanted[to.owners[dst[e]]][from.places[node]] = 1;
  });
  for (const e of edges) needed[src[e]] = 1;
  // Both sides list the senders in rising order, so they agree without asking each other.
  const outgoing = wanted.map((flags) => [...flags.keys()].filter((place) => flags[place]));
  const incoming = from.members.map((nodes) => [...nodes].filter((node) => needed[node]));
  const [sent, received] = [outgoing, incoming].map((lists) => lists.map(({ length }) => length));
  const [arrivals, arrivalOf] = [incoming.flat(), new Int32Array(numSrcNodes)];
  arrivals.forEach((node, i) => (arrivalOf[node] = i));

  const [sources, targets] = [from, to].map(({ members }) => orBlank(members[rank]).length);
  const pack = RowMap.gather(Int32Array.from(outgoing.flat()), sources);
  const senders = RowMap.gather(orBlank(edges.map((e) => arrivalOf[src[e]])), arrivals.length);
  const ends = edges.map((e) => to.places[dst[e]]);
  const receivers = RowMap.gather(orBlank(ends), targets);
  // This is `indexedAllToAllV`, with its map made once.
  const exchange = (x: tf.Tensor) =>
    tf.tidy(() => allToAll(group, pack.apply(x), 1, sent, received));
  const aggregate =
    edges.length > 0 ? RowMap.segments(ends, targets, aggregation) : receivers.transposed();
  return {
    wiring: { exchange, senders, receivers, aggregate },
    features: rowsOf(edgeFeatures, 4, edges),
  };
}

/** This rank's share of the graphs. One that is alone has all, and exchanges nothing. */
export function localGraphs(
  graphs: Graphs,
  { grid, mesh }: Record<'grid' | 'mesh', NodeSplit>,
  group: ProcessGroup,
  aggregation: Aggregation,
): LocalGraphs {
  const share = (edges: EdgeSet, ends: NodeSplit[]) =>
    group.size > 1
      ? ownEdges(edges, ends, group, aggregation)
      : { wiring: wire(edges, aggregation), features: edges.edgeFeatures };
  return {
    mesh: share(graphs.mesh, [mesh, mesh]),
    g2m: share(graphs.g2m, [grid, mesh]),
    m2g: share(graphs.m2g, [mesh, grid]),
    nodeFeatures: rowsOf(graphs.mesh.nodeFeatures, 3, mesh.members[group.rank]),
  };
}
