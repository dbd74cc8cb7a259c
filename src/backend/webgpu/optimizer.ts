import type { TensorInfo } from '@tensorflow/tfjs-core';
import { type FusedTable, type Gpu, sizeOf } from './gpu.js';
import { LANES, SUM_OF_LANES } from './shader.js';

/** Workgroups that share a sum of squares. */
const PARTS = 4 * LANES;
/** Every device can bind eight buffers, and two hold the running sums. */
const TENSORS_AT_ONCE = 6;

/** Adds the squares of some tensors to `sums`, which is `[PARTS]`. */
function addSquares(gpu: Gpu, tensors: TensorInfo[], sums: TensorInfo): TensorInfo {
  const named = <T>(prefix: string, values: T[]) =>
    Object.fromEntries(values.map((value, n) => [`${prefix}${n}`, value]));
  const loops = tensors.map(
    (_, n) => /* wgsl */ `
      for (var k = group * LANES + lane; k < u.size${n}; k += u.count * LANES) {
        sum += x${n}(k) * x${n}(k);
      }`,
  );
  return gpu.run({
    inputs: { sums, ...named('x', tensors) },
    outputs: { next: [PARTS] },
    integers: named('size', tensors.map(sizeOf)),
    workgroups: PARTS,
    declarations: SUM_OF_LANES,
    body: /* wgsl */ `
      var sum = 0f;
      ${loops.join('')}
      sum = sum_of_lanes(lane, sum);
      if (lane == 0) { next[group] = sums(group) + sum; }`,
  })[0];
}

/** What a training step does to each parameter. */
export const optimizerKernels: FusedTable<'NemoAdam' | 'NemoLerp' | 'NemoSumOfSquares'> = {
  NemoAdam(gpu, inputs, { beta1, beta2, stepSize, squareCorrection, epsilon, decay }) {
    const { shape } = inputs.value;
    const rates = { meanRate: 1 - beta1, squareRate: 1 - beta2 };
    return gpu.run({
      inputs,
      outputs: { next_value: shape, next_mean: shape, next_square: shape },
      floats: { ...rates, stepSize, squareCorrection, epsilon, decay },
      body: /* wgsl */ `
        var w = value(i);
        var m = mean(i);
        var v = square(i);
        if (scale(0) != 0) {
          let g = gradient(i) * scale(0);
          m += (g - m) * u.meanRate;
          v += (g * g - v) * u.squareRate;
          w = w * u.decay - u.stepSize * m / (sqrt(v * u.squareCorrection) + u.epsilon);
        }
        next_value[i] = w;
        next_mean[i] = m;
        next_square[i] = v;`,
    });
  },

  NemoLerp: (gpu, inputs) =>
    gpu.run({
      inputs,
      outputs: { y: inputs.a.shape },
      body: 'y[i] = a(i) + (b(i) - a(i)) * weight(0);',
    })[0],

  NemoSumOfSquares(gpu, inputs) {
    const waiting = Object.values(inputs);
    let [sums] = gpu.run({ inputs: {}, outputs: { y: [PARTS] }, body: 'y[i] = 0;' });
    while (waiting.length > 0) {
      const before = sums;
      sums = addSquares(gpu, waiting.splice(0, TENSORS_AT_ONCE), before);
      gpu.free(before);
    }
    const [total] = gpu.run({
      inputs: { sums },
      outputs: { y: [] },
      workgroups: 1,
      declarations: SUM_OF_LANES,
      body: /* wgsl */ `
        var sum = 0f;
        for (var k = lane; k < ${PARTS}; k += LANES) { sum += sums(k); }
        sum = sum_of_lanes(lane, sum);
        if (lane == 0) { y[0] = sum; }`,
    });
    gpu.free(sums);
    return total;
  },
};
