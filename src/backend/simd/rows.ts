import { itemsPerTask, tasksFor } from './kernel-host.js';
import type { FusedTable } from './kernel-table.js';
import { reduce } from './reduce.js';

/** Sparse mixing of rows, and layer normalisation. */
export const rowKernels: FusedTable<'NemoMixRows' | 'NemoLayerNorm' | 'NemoLayerNormGrad'> = {
  NemoMixRows(backend, { x, residual }, { matrix: { starts, columns, weights } }) {
    const [[batch, sources, width], rows] = [x.shape, starts.length - 1];
    const chunk = itemsPerTask(width * Math.max(1, columns.length / rows));
    return backend.output([batch, rows, width], (y) => {
      const matrix = [
        backend.table(starts),
        backend.table(columns),
        backend.table(weights),
      ] as const;
      const arrays = [
        backend.floats(x),
        ...matrix,
        residual && backend.floats(residual),
        y,
      ] as const;
      const sizes = [batch, sources, rows, width, chunk] as const;
      backend.host.kernels.mix_rows(tasksFor(batch * rows, chunk), 0, ...arrays, ...sizes);
    });
  },

  NemoLayerNorm: (backend, inputs, { epsilon }) =>
    backend.output(inputs.x.shape, (y) => {
      const [x, weight, bias] = [inputs.x, inputs.weight, inputs.bias].map((t) =>
        backend.floats(t),
      );
      const [rows, chunk] = [y.length / weight.length, itemsPerTask(weight.length)];
      const arrays = [
        x,
        weight,
        bias,
        inputs.residual && backend.floats(inputs.residual),
        y,
      ] as const;
      const tasks = tasksFor(rows, chunk);
      backend.host.kernels.layer_norm(tasks, 0, ...arrays, epsilon, rows, weight.length, chunk);
    }),

  NemoLayerNormGrad(backend, inputs, { epsilon }) {
    const [x, weight, dy] = [inputs.x, inputs.weight, inputs.dy].map((t) => backend.floats(t));
    const [rows, width] = [x.length / weight.length, weight.length];
    const chunk = Math.max(64, itemsPerTask(width));
    const tasks = tasksFor(rows, chunk);
    return backend.borrow(2 * tasks * width, (partial) => {
      const shares = [partial, partial.subarray(tasks * width)] as const;
      const dx = backend.output(inputs.x.shape, (values) => {
        const arrays = [x, weight, dy, values, ...shares] as const;
        backend.host.kernels.layer_norm_gradient(tasks, 0, ...arrays, epsilon, rows, width, chunk);
      });
      const total = (share: Float32Array) =>
        backend.output([width], (y) => reduce(backend, 'sum', share, y, [1, tasks, width]));
      return [dx, ...shares.map(total)];
    });
  },
};
