import type * as tf from '@tensorflow/tfjs-core';
import type { UNetExtras } from '../../models/unet/any-unet.js';
import type { Sigma } from '../preconditioning.js';

/** All that a denoiser may be told, besides the noisy image and its level. */
export interface Conditioning extends UNetExtras {
  /** `[batch, channels, height, width]` */
  condition?: tf.Tensor;
}

/**
 * The noise levels that a network can handle. Samplers stay within them.
 *
 * @inline
 */
export interface SigmaRange {
  readonly sigmaMin?: number;
  readonly sigmaMax?: number;
}

/**
 * A denoiser that any EDM loss or sampler can call. PhysicsNeMo's preconditioners each order the
 * arguments of `forward` differently, so ours have this method too.
 */
export interface Denoiser extends SigmaRange {
  /**
   * Estimates the clean `x` `[batch, channels, height, width]`. `sigma` is `[batch or 1, 1, 1, 1]`.
   */
  denoise(x: tf.Tensor, sigma: Sigma, conditioning?: Conditioning): tf.Tensor;
}

/** A {@link Denoiser}, or any object whose `forward` takes x and then `Rest`. */
export type DenoiserLike<Rest extends unknown[]> =
  | Denoiser
  | (SigmaRange & {
      /** Estimates the clean `x`. */
      forward(x: tf.Tensor, ...rest: Rest): tf.Tensor;
    });

/**
 * What the samplers and {@link ResidualLoss} call. Without `denoise`: `forward(x, imgLr, sigma)`.
 */
export type SuperResolutionDenoiser = DenoiserLike<
  [imgLr: tf.Tensor, sigma: tf.Tensor, extras: UNetExtras]
>;

/** Calls a {@link SuperResolutionDenoiser} in whichever way it has. */
export function denoiseConditioned(
  net: SuperResolutionDenoiser,
  x: tf.Tensor,
  sigma: tf.Tensor,
  conditioning: Conditioning,
): tf.Tensor {
  if ('denoise' in net) return net.denoise(x, sigma, conditioning);
  const { condition, ...extras } = conditioning;
  return net.forward(x, condition as tf.Tensor, sigma, extras);
}
