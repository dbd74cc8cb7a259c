import * as tf from '@tensorflow/tfjs-core';
import type { RandomKey } from '../backend/fused-kernels.js';
import { type Attrs, type GradientRule, hasKernel, runKernel } from './fused.js';
import { threefry } from './threefry.js';

const unitInterval = (bits: number) => (bits >>> 8) / 2 ** 24;

/** Uniform on [0, 1), or standard normal. Element i depends on the key and on i alone. */
export function randomTensor(key: RandomKey, shape: number[], normal: boolean): tf.Tensor {
  if (hasKernel('NemoRandom')) return runKernel('NemoRandom', {}, { key, shape, normal });
  const values = new Float32Array(tf.util.sizeFromShape(shape));
  for (let i = 0; i < values.length; i++) {
    const [a, b] = threefry(key, i, 0);
    const u = unitInterval(a);
    values[i] = normal
      ? Math.sqrt(-2 * Math.log(1 - u)) * Math.cos(2 * Math.PI * unitInterval(b))
      : u;
  }
  return tf.tensor(values, shape);
}

// The mask follows from the key, so it is drawn again instead of being stored.
const gradient: GradientRule<Attrs<'NemoDropout'>> = {
  inputs: [],
  backward: (dy, _, { key, rate }) => ({ x: () => dropout(dy, rate, key) }),
};

/** Zeroes each element with probability `rate`, and divides the others by `1 - rate`. */
export function dropout(x: tf.Tensor, rate: number, key: RandomKey): tf.Tensor {
  if (hasKernel('NemoDropout')) return runKernel('NemoDropout', { x }, { key, rate }, gradient);
  return tf.tidy(() => {
    const kept = tf.cast(tf.greaterEqual(randomTensor(key, x.shape, false), rate), 'float32');
    return tf.mul(x, tf.div(kept, 1 - rate));
  });
}
