import * as tf from '@tensorflow/tfjs-core';
import { currentRng, type RandomSource } from '../../ops/rng.js';
import { checkShape } from '../../ops/shape.js';
import { edmWeight } from '../preconditioning.js';

/** Changes images `[batch, channels, height, width]`, and may say how: `[batch, augmentDim]`. */
export type AugmentPipe = (images: tf.Tensor) => [images: tf.Tensor, augmentLabels?: tf.Tensor];

/** What a loss takes besides its tensors. */
export interface LossOptions {
  /** The source of noise. Default: the current one. */
  rng?: RandomSource;
  augmentPipe?: AugmentPipe;
}

/** How a loss draws its noise levels, and weighs them. */
export interface NoiseLevels {
  draw(rng: RandomSource, shape: number[]): tf.Tensor;
  weight(sigma: tf.Tensor): tf.Tensor;
}

/** EDM's levels: their logarithm is normal. */
export const logNormalLevels = (
  mean: number,
  deviation: number,
  sigmaData: number,
): NoiseLevels => ({
  draw: (rng, shape) => tf.exp(tf.add(tf.mul(rng.normal(shape), deviation), mean)),
  weight: (sigma) => edmWeight(sigma, sigmaData),
});

/** weight × (denoise(clean + noise) − clean)², for each element. It runs inside `tf.tidy`. */
export function denoisingLoss(
  levels: NoiseLevels,
  clean: tf.Tensor,
  denoise: (noisy: tf.Tensor, sigma: tf.Tensor) => tf.Tensor,
  rng: RandomSource = currentRng(),
): tf.Tensor {
  const sigma = levels.draw(rng, [clean.shape[0], 1, 1, 1]);
  const noisy = tf.add(clean, tf.mul(rng.normal(clean.shape), sigma));
  return tf.mul(tf.squaredDifference(denoise(noisy, sigma), clean), levels.weight(sigma));
}

/** The checked images after the pipe, and its labels. */
export function augment(
  owner: string,
  images: tf.Tensor,
  pipe?: AugmentPipe,
): ReturnType<AugmentPipe> {
  checkShape(owner, 'images', images, ['batch', 'channels', 'height', 'width']);
  return pipe?.(images) ?? [images];
}
