import * as tf from '@tensorflow/tfjs-core';
import {
  either,
  listOf,
  nonNegative,
  oneOf,
  positive,
  resolveOptions,
} from '../../core/options.js';
import { currentRng, type RandomSource } from '../../ops/rng.js';
import { checkShape, perChannel, sizes4 } from '../../ops/shape.js';
import { edmWeight } from '../preconditioning.js';
import { encode, noiseScale, type SFMDenoiser, type SFMEncoder } from './networks.js';

/** The least share of the largest level that is drawn. The weight grows as its inverse square. */
const LEAST_DRAW = 1e-5;

const distance = (kind: 'l1' | 'l2', a: tf.Tensor, b: tf.Tensor) =>
  kind === 'l1' ? tf.abs(tf.sub(a, b)) : tf.squaredDifference(a, b);

function guess(owner: string, encoder: SFMEncoder, imgClean: tf.Tensor, imgLr: tf.Tensor) {
  checkShape(owner, 'imgClean', imgClean, ['batch', 'channels', 'height', 'width']);
  const x0 = encode(owner, encoder, imgLr);
  checkShape(owner, "the encoder's output", x0, imgClean.shape);
  return x0;
}

/** Options of {@link SFMLoss}. */
export interface SFMLossOptions {
  /** What pulls the encoder's guess to the truth, or `null` for nothing. Default: `l2`. */
  encoderLossType?: 'l1' | 'l2' | null;
  /** Default: 0.1. */
  encoderLossWeight?: number;
  /**
   * A floor under the denoiser's `sigmaMax`. With several channels, a number trains for
   * {@link sfmEulerSampler}, and a list (one a channel) for {@link sfmEulerSamplerAdaptiveSigma}.
   * Default: 0.002.
   */
  sigmaMin?: number | readonly number[];
  /** The data's standard deviation. Default: 0.5. */
  sigmaData?: number;
}

/**
 * The loss of Stochastic Flow Matching (Fotiadis et al. 2024), for denoiser and encoder together.
 */
export class SFMLoss {
  /** The options, with their defaults. */
  readonly options: Readonly<Required<SFMLossOptions>>;

  constructor(options: SFMLossOptions = {}) {
    this.options = resolveOptions('SFMLoss', options, {
      encoderLossType: [oneOf(['l1', 'l2', null]), 'l2'],
      encoderLossWeight: [nonNegative(), 0.1],
      sigmaMin: [either(nonNegative(), listOf(nonNegative())), 0.002],
      sigmaData: [positive(), 0.5],
    });
  }

  /**
   * @param imgClean - the truth `[batch, output channels, height, width]`
   * @param imgLr - the coarse input on the same grid, `[batch, input channels, height, width]`
   * @returns the loss of each element, shaped as `imgClean`
   */
  forward(
    denoiserNet: SFMDenoiser,
    encoderNet: SFMEncoder,
    imgClean: tf.Tensor,
    imgLr: tf.Tensor,
    { rng = currentRng() }: { rng?: RandomSource } = {},
  ): tf.Tensor {
    const { encoderLossType, encoderLossWeight, sigmaMin, sigmaData } = this.options;
    return tf.tidy(() => {
      const x0 = guess('SFMLoss', encoderNet, imgClean, imgLr);
      const [batch, channels] = sizes4(imgClean);
      const { top, spread } = noiseScale('SFMLoss', denoiserNet, {
        channels,
        perChannel: [sigmaMin].flat().length > 1,
        floor: sigmaMin,
      });

      // The flow runs from the noisy guess (remaining = 1) to the truth (remaining = 0).
      const remaining = tf.maximum(rng.uniform([batch, 1, 1, 1]), LEAST_DRAW);
      const sigma = tf.mul(remaining, top);
      const blend = tf.add(imgClean, tf.mul(tf.sub(x0, imgClean), remaining));
      const noise = tf.mul(rng.normal(imgClean.shape), tf.mul(sigma, perChannel(spread)));
      const denoised = denoiserNet.forward(tf.add(blend, noise), sigma, imgLr);

      const loss = tf.mul(tf.squaredDifference(denoised, imgClean), edmWeight(sigma, sigmaData));
      if (!encoderLossType) return loss;
      return tf.add(loss, tf.mul(distance(encoderLossType, x0, imgClean), encoderLossWeight));
    });
  }
}

/** Options of {@link SFMEncoderLoss}. */
export interface SFMEncoderLossOptions {
  /** Default: `l2`. */
  encoderLossType?: 'l1' | 'l2';
}

/** The regression loss that trains an SFM encoder alone. */
export class SFMEncoderLoss {
  /** The options, with their defaults. */
  readonly options: Readonly<Required<SFMEncoderLossOptions>>;

  constructor(options: SFMEncoderLossOptions = {}) {
    this.options = resolveOptions('SFMEncoderLoss', options, {
      encoderLossType: [oneOf(['l1', 'l2']), 'l2'],
    });
  }

  /**
   * @param _denoiserNet - ignored: it keeps the arguments those of {@link SFMLoss}
   * @param imgClean - the truth `[batch, output channels, height, width]`
   * @param imgLr - the coarse input on the same grid, `[batch, input channels, height, width]`
   * @returns the loss of each element, shaped as `imgClean`
   */
  forward(
    _denoiserNet: unknown,
    encoderNet: SFMEncoder,
    imgClean: tf.Tensor,
    imgLr: tf.Tensor,
  ): tf.Tensor {
    return tf.tidy(() => {
      const x0 = guess('SFMEncoderLoss', encoderNet, imgClean, imgLr);
      return distance(this.options.encoderLossType, x0, imgClean);
    });
  }
}
