import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import { nonNegative, positive, resolveOptions } from '../../core/options.js';

/** Options of {@link AdaptivePhysicsWeighting}. */
export interface AdaptivePhysicsWeightingOptions {
  /** The weight in pure noise. Default: 0.1. */
  minWeight?: number;
  /** The weight with no noise. Default: 2. */
  maxWeight?: number;
  /** The noise level at which it is halfway. Default: 1. */
  sigmaData?: number;
}

/**
 * Weighs physics by the share of a noisy sample that is signal. In heavy noise the best estimate is a mean
 * of many floods, which need not obey nonlinear laws, and pressing it to would cost diversity.
 */
export class AdaptivePhysicsWeighting {
  /** The options, with their defaults. */
  readonly options: Readonly<Required<AdaptivePhysicsWeightingOptions>>;

  constructor(options: AdaptivePhysicsWeightingOptions = {}) {
    this.options = resolveOptions('AdaptivePhysicsWeighting', options, {
      minWeight: [nonNegative(), 0.1],
      maxWeight: [nonNegative(), 2],
      sigmaData: [positive(), 1],
    });
    if (this.options.minWeight > this.options.maxWeight)
      throw new ArgumentError('AdaptivePhysicsWeighting: minWeight is above maxWeight.');
  }

  /** The weight at each noise level, in the shape of `sigma`. */
  weight(sigma: tf.Tensor | number): tf.Tensor {
    const { minWeight, maxWeight, sigmaData } = this.options;
    return tf.tidy(() =>
      tf.add(
        minWeight,
        tf.div(maxWeight - minWeight, tf.add(1, tf.square(tf.div(sigma, sigmaData)))),
      ),
    );
  }
}
