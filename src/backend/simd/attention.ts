import type { TensorInfo } from '@tensorflow/tfjs-core';
import type { FusedTable } from './kernel-table.js';
import { type Matrices, multiply } from './matmul.js';
import { mapRows } from './reduce.js';
import type { SimdBackend } from './simd-backend.js';

/** The most attention weights of one sample that exist at once, which keeps memory linear. */
const WEIGHT_BUDGET = 1 << 18;

/** Some consecutive queries of every sample. */
interface QueryBlock {
  /** `[batch, rows, keys]`, after the softmax. */
  weights: Float32Array;
  /** The block's rows of an array that is shaped as the queries. */
  rowsOf: (values: Float32Array) => Matrices;
  /** The sizes of products whose results are shaped as the weights, the queries and the keys. */
  shapes: Record<'weights' | 'queries' | 'keys', Parameters<typeof multiply>[1]>;
}

function forEachQueryBlock(
  backend: SimdBackend,
  q: TensorInfo,
  k: TensorInfo,
  use: (block: QueryBlock) => void,
): void {
  const [[batch, queries, depth], [, keys]] = [q.shape, k.shape];
  const step = Math.max(48, Math.floor(WEIGHT_BUDGET / keys));
  for (let first = 0; first < queries && batch > 0; first += step) {
    const rows = Math.min(step, queries - first);
    const rowsOf = (values: Float32Array) => ({
      values: values.subarray(first * depth),
      batchStride: queries * depth,
    });
    const shapes = {
      weights: { batch, rows, columns: keys, depth },
      queries: { batch, rows, columns: depth, depth: keys },
      keys: { batch, rows: keys, columns: depth, depth: rows },
    };
    backend.borrow(batch * rows * keys, (weights) => {
      multiply(
        backend,
        shapes.weights,
        [rowsOf(backend.floats(q)), transposed(backend.floats(k)), { values: weights }],
        { scale: depth ** -0.5 },
      );
      mapRows(backend, 'softmax', weights, weights, keys);
      use({ weights, rowsOf, shapes });
    });
  }
}

const transposed = (values: Float32Array) => ({ values, transposed: true });

/** Attention. Its gradient computes the weights again, so none are stored. */
export const attentionKernels: FusedTable<'NemoAttention' | 'NemoAttentionGrad'> = {
  NemoAttention: (backend, { q, k, v }) =>
    backend.output(q.shape, (y) =>
      forEachQueryBlock(backend, q, k, ({ weights, rowsOf, shapes }) => {
        const values = { values: backend.floats(v) };
        multiply(backend, shapes.queries, [{ values: weights }, values, rowsOf(y)]);
      }),
    ),

  NemoAttentionGrad(backend, inputs) {
    const [q, k, v, dy] = [inputs.q, inputs.k, inputs.v, inputs.dy].map((t) => backend.floats(t));
    const results = [inputs.q, inputs.k, inputs.v].map(({ shape }) => backend.blank(shape));
    const [dq, dk, dv] = results.map(([, values]) => values.fill(0));
    const [, keys, depth] = inputs.k.shape;
    const scale = depth ** -0.5;

    forEachQueryBlock(backend, inputs.q, inputs.k, ({ weights, rowsOf, shapes }) => {
      const addTo = (total: Float32Array, left: Float32Array, right: Float32Array) =>
        multiply(backend, shapes.keys, [transposed(left), rowsOf(right), { values: total }], {
          residual: total,
        });
      backend.borrow(weights.length, (scores) => {
        addTo(dv, weights, dy);
        multiply(backend, shapes.weights, [rowsOf(dy), transposed(v), { values: scores }], {
          scale,
        });
        mapRows(backend, 'softmax_gradient', weights, scores, keys);
        multiply(backend, shapes.queries, [{ values: scores }, { values: k }, rowsOf(dq)]);
        addTo(dk, scores, q);
      });
    });
    return results.map(([info]) => info);
  },
};
