import { CHUNK, tasksFor } from './kernel-host.js';
import type { FusedTable } from './kernel-table.js';
import { reduce } from './reduce.js';

/** What a training step does to each parameter. */
export const optimizerKernels: FusedTable<'NemoAdam' | 'NemoLerp' | 'NemoSumOfSquares'> = {
  NemoAdam(backend, { value, gradient, mean, square, scale }, step) {
    const [gradientScale] = backend.floats(scale);
    if (gradientScale === 0) {
      return [value, mean, square].map((x) =>
        backend.output(x.shape, (y) => y.set(backend.floats(x))),
      );
    }
    const [next, nextMean, nextSquare] = [0, 1, 2].map(() => backend.blank(value.shape));
    const size = next[1].length;
    // prettier-ignore
    backend.host.kernels.adam(
      tasksFor(size), 0,
      backend.floats(value), backend.floats(gradient), backend.floats(mean), backend.floats(square),
      next[1], nextMean[1], nextSquare[1],
      gradientScale, 1 - step.beta1, 1 - step.beta2, step.stepSize, step.squareCorrection,
      step.epsilon, step.decay, size, CHUNK,
    );
    return [next[0], nextMean[0], nextSquare[0]];
  },

  NemoLerp: (backend, { a, b, weight }) =>
    backend.output(a.shape, (y) => {
      const [from, to, [share]] = [a, b, weight].map((x) => backend.floats(x));
      backend.host.kernels.lerp(tasksFor(y.length), 0, from, to, y, share, y.length, CHUNK);
    }),

  NemoSumOfSquares: (backend, inputs) =>
    backend.output([], (y) => {
      let total = 0;
      for (const x of Object.values(inputs).map((info) => backend.floats(info))) {
        if (x.length === 0) continue;
        reduce(backend, 'sumOfSquares', x, y, [1, x.length, 1]);
        total += y[0];
      }
      y[0] = total;
    }),
};
