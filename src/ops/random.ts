import * as tf from '@tensorflow/tfjs-core';
import type { RandomKey } from '../backend/fused-kernels.js';
import { type Attrs, type GradientRule, hasKernel, runKernel } from './fused.js';
import { threefry } from './threefry.js';

const unitInterval = (bits: number) => (bits >>> 8) / 2 ** 24;

/** The consecutive rows of a batch that one rank has. */
export interface Rows {
  first: number;
  count: number;
  total: number;
}

/** The key of one draw. With `rows`, the draw is that part of the whole batch's. */
export type DrawKey = RandomKey & { rows?: Rows };

/** The kernels start at element 0. Past this many times a draw's own size, plain code is faster. */
const MOST_WASTE = 32;

/** The elements of earlier rows. A shape that does not start with the rows is the same on all ranks. */
function elementsBefore({ rows }: DrawKey, shape: number[]): number {
  if (!rows || shape[0] % rows.count !== 0) return 0;
  return (tf.util.sizeFromShape(shape) / rows.count) * rows.first;
}

/** Uniform on [0, 1), or standard normal. Element i depends on the key and on i alone. */
export function randomTensor(key: DrawKey, shape: number[], normal: boolean): tf.Tensor {
  const [skipped, size] = [elementsBefore(key, shape), tf.util.sizeFromShape(shape)];
  if (hasKernel('NemoRandom') && skipped <= MOST_WASTE * size) {
    const draw = (shape: number[]): tf.Tensor =>
      runKernel('NemoRandom', {}, { key, shape, normal });
    if (skipped === 0) return draw(shape);
    return tf.tidy(() => tf.reshape(tf.slice(draw([skipped + size]), skipped, size), shape));
  }
  const values = new Float32Array(size);
  for (let i = 0; i < values.length; i++) {
    const [a, b] = threefry(key, skipped + i, 0);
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
export function dropout(x: tf.Tensor, rate: number, key: DrawKey): tf.Tensor {
  if (hasKernel('NemoDropout') && elementsBefore(key, x.shape) === 0)
    return runKernel('NemoDropout', { x }, { key, rate }, gradient);
  return tf.tidy(() => {
    const kept = tf.cast(tf.greaterEqual(randomTensor(key, x.shape, false), rate), 'float32');
    return tf.mul(x, tf.div(kept, 1 - rate));
  });
}
