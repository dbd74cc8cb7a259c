import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';

/** Noise levels: a number, or a tensor with one value or one for each sample, of any rank. */
export type Sigma = tf.Tensor | number;

/** The denoiser is D(x) = skip × x + out × F(in × x, noise). Each is `[batch or 1, 1, 1, 1]`. */
export type Coefficients = Record<'skip' | 'out' | 'in' | 'noise', tf.Tensor> & {
  /** Multiplies the condition, in old checkpoints alone. */
  condition?: tf.Tensor;
};

/** `sigma` as `[batch or 1, 1, 1, 1]`. */
export function sigmaColumn(owner: string, sigma: Sigma, batch: number): tf.Tensor {
  if (typeof sigma === 'number') return tf.fill([1, 1, 1, 1], sigma);
  if (sigma instanceof tf.Tensor && [1, batch].includes(sigma.size)) {
    return tf.reshape(tf.cast(sigma, 'float32'), [-1, 1, 1, 1]);
  }
  const came = sigma instanceof tf.Tensor ? `has shape ${show(sigma.shape)}` : `is ${show(sigma)}`;
  throw new ShapeError(
    `${owner}: sigma ${came}, but must hold 1 value, or ${batch}: one a sample.`,
  );
}

/**
 * Gives the network's input and target unit variance at every level (Karras et al. 2022, table 1).
 */
export function edmCoefficients(sigma: tf.Tensor, sigmaData: number | tf.Tensor): Coefficients {
  const variance = tf.square(sigmaData);
  const scale = tf.rsqrt(tf.add(tf.square(sigma), variance));
  return {
    skip: tf.mul(tf.square(scale), variance),
    out: tf.mul(tf.mul(sigma, scale), sigmaData),
    in: scale,
    noise: tf.div(tf.log(sigma), 4),
  };
}

/** The weight that undoes `out`, so that every noise level counts equally in a loss. */
export function edmWeight(sigma: tf.Tensor, sigmaData: number): tf.Tensor {
  return tf.add(tf.reciprocal(tf.square(sigma)), sigmaData ** -2);
}

/** D(x), where `network` takes the scaled x and the noise labels `[batch or 1]`. */
export function precondition(
  x: tf.Tensor,
  c: Coefficients,
  network: (scaled: tf.Tensor, noiseLabels: tf.Tensor) => tf.Tensor,
): tf.Tensor {
  const output = network(tf.mul(x, c.in), tf.reshape(c.noise, [-1]));
  return tf.add(tf.mul(x, c.skip), tf.mul(output, c.out));
}
