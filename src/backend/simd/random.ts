import { CHUNK, tasksFor } from './kernel-host.js';
import type { FusedTable } from './kernel-table.js';

/** Random numbers and dropout. */
export const randomKernels: FusedTable<'NemoRandom' | 'NemoDropout'> = {
  NemoRandom: (backend, _, { key, shape, normal }) =>
    backend.output(shape, (y) => {
      const { kernels } = backend.host;
      kernels.random_fill(tasksFor(y.length), 0, y, ...key, Number(normal), y.length, CHUNK);
    }),

  NemoDropout: (backend, { x }, { key, rate }) =>
    backend.output(x.shape, (y) => {
      const { kernels } = backend.host;
      kernels.dropout(tasksFor(y.length), 0, backend.floats(x), y, ...key, rate, y.length, CHUNK);
    }),
};
