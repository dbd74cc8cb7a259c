import { rootsOfUnity } from '../../core/roots-of-unity.js';
import type { Samples } from '../fused-kernels.js';
import { itemsPerTask, packIntegers, tasksFor } from './kernel-host.js';
import type { FusedTable } from './kernel-table.js';

/**
 * Factors of `length`, the largest last. A pass costs its radix for each entry, so a length with a
 * large prime factor p costs p, not log p.
 */
function radicesOf(length: number): number[] {
  const radices: number[] = [];
  let rest = length;
  for (; rest % 4 === 0; rest /= 4) radices.push(4);
  for (let prime = 2; prime * prime <= rest; prime++) {
    for (; rest % prime === 0; rest /= prime) radices.push(prime);
  }
  return [...radices, ...(rest > 1 || length === 1 ? [rest] : [])].sort((a, b) => a - b);
}

/** The fast Fourier transform. */
export const fourierKernels: FusedTable<'NemoFourier'> = {
  NemoFourier(backend, { x }, { plan: { length, sign, from, to } }) {
    const { kernels, lanes } = backend.host;
    const [outer, , middle, , channels] = x.shape;
    const signals = outer * middle * channels;
    const chunk = Math.max(4, itemsPerTask(length * lanes));
    const size = length % 2 === 0 && from.parts + to.parts < 4 ? length / 2 : length;
    const side = (values: Float32Array, { positions, weights, parts }: Samples) =>
      [values, backend.table(positions), backend.table(weights), positions.length, parts] as const;
    return backend.output([outer, to.positions.length, middle, to.parts, channels], (y) => {
      // prettier-ignore
      kernels.fourier(
        tasksFor(signals, chunk * lanes), 6 * size * lanes,
        ...side(backend.floats(x), from), ...side(y, to),
        backend.table(rootsOfUnity(length, sign)), packIntegers([radicesOf(size)]),
        length, size, signals, middle, channels, chunk,
      );
    });
  },
};
