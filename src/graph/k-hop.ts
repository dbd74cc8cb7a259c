import { RowMap } from '../ops/row-map.js';
import type { EdgeSet } from './graph.js';

/** Some nodes, and all that any of them reaches. */
export interface Neighbourhood {
  nodes: Int32Array;
  reached: Int32Array;
  /** `[ceil(nodes / 32), reached]`: bit `i % 32` says whether node `i` reaches that one. */
  bits: Uint32Array;
}

/** For up to 32 nodes at once, a bit for each at the ends of its walks of 1 to `hops` edges. */
function spread({ starts, columns }: RowMap, nodes: Int32Array, hops: number): Uint32Array {
  const [reached, arriving] = [0, 1].map(() => new Uint32Array(starts.length - 1));
  let frontier = Array.from(nodes, (node, i) => ({ node, bits: 1 << i }));
  for (let hop = 0; hop < hops && frontier.length > 0; hop++) {
    const touched: number[] = [];
    for (const { node, bits } of frontier) {
      for (let e = starts[node]; e < starts[node + 1]; e++) {
        const next = columns[e];
        const fresh = bits & ~reached[next];
        if (fresh === 0) continue;
        if (arriving[next] === 0) touched.push(next);
        arriving[next] |= fresh;
        reached[next] |= fresh;
      }
    }
    frontier = touched.map((node) => ({ node, bits: arriving[node] }));
    for (const node of touched) arriving[node] = 0;
  }
  return reached;
}

/**
 * What each node reaches in 1 to `hops` edges, for blocks of `size` nodes taken in `order`. Where
 * that order keeps neighbours together, a block reaches little more than each of its nodes.
 */
export function kHopBlocks(
  edges: EdgeSet,
  hops: number,
  order: Int32Array,
  size: number,
): Neighbourhood[] {
  const adjacency = new RowMap(order.length, order.length, {
    targets: edges.src,
    sources: edges.dst,
  });
  const piecesOf = (nodes: Int32Array, length: number) =>
    Array.from({ length: Math.ceil(nodes.length / length) }, (_, i) =>
      nodes.subarray(i * length, (i + 1) * length),
    );
  return piecesOf(order, size).map((nodes) => {
    const words = piecesOf(nodes, 32).map((some) => spread(adjacency, some, hops));
    const reached = order.filter((node) => words.some((word) => word[node] !== 0));
    const bits = new Uint32Array(words.length * reached.length);
    words.forEach((word, w) =>
      reached.forEach((node, j) => (bits[w * reached.length + j] = word[node])),
    );
    return { nodes, reached, bits };
  });
}
