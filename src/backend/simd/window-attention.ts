import type { TensorInfo } from '@tensorflow/tfjs-core';
import { packIntegers, roundUp, tasksFor } from './kernel-host.js';
import type { FusedTable } from './kernel-table.js';
import { ENOUGH_TASKS } from './matmul.js';
import { reduce } from './reduce.js';
import type { SimdBackend } from './simd-backend.js';

function plan(backend: SimdBackend, qkv: TensorInfo, bias: TensorInfo, regions?: Float32Array) {
  const [[windows, tokens, , heads, depth], [kinds]] = [qkv.shape, bias.shape];
  const [wide, deep] = [tokens, depth].map((size) => roundUp(size, backend.host.lanes));
  const layouts = regions ? regions.length / tokens : 1;
  return {
    arrays: [backend.floats(qkv), backend.floats(bias), backend.table(regions)] as const,
    scratch: 2 * tokens * (wide + deep) + depth * wide,
    // `WindowShape` in kernels/window_attention.h.
    shape: () => packIntegers([[windows, tokens, heads, depth, kinds, layouts]]),
  };
}

/** Attention within windows. Its gradient computes the weights again, so none are stored. */
export const windowAttentionKernels: FusedTable<'NemoWindowAttention' | 'NemoWindowAttentionGrad'> =
  {
    NemoWindowAttention(backend, { qkv, bias }, { regions }) {
      const { arrays, scratch, shape } = plan(backend, qkv, bias, regions);
      const [windows, , , heads] = qkv.shape;
      return backend.output(qkv.shape.toSpliced(2, 1), (y) =>
        backend.host.kernels.window_attention(windows * heads, scratch, ...arrays, y, shape()),
      );
    },

    NemoWindowAttentionGrad(backend, { qkv, bias, dy }, { regions }) {
      const { arrays, scratch, shape } = plan(backend, qkv, bias, regions);
      const [[kinds, heads], size] = [bias.shape, arrays[1].length];
      const alike = qkv.shape[0] / kinds;
      const chunk = tasksFor(alike, tasksFor(2 * ENOUGH_TASKS, kinds * heads));
      const chunks = tasksFor(alike, chunk);
      return backend.borrow(chunks * size, (partial) => [
        backend.output(qkv.shape, (dqkv) => {
          const rest = [backend.floats(dy), dqkv, partial, shape(), chunk] as const;
          const tasks = chunks * kinds * heads;
          backend.host.kernels.window_attention_gradient(tasks, scratch, ...arrays, ...rest);
        }),
        backend.output(bias.shape, (y) => reduce(backend, 'sum', partial, y, [1, chunks, size])),
      ]);
    },
  };
