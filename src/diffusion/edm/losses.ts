import * as tf from '@tensorflow/tfjs-core';
import { finite, nonNegative, positive, resolveOptions } from '../../core/options.js';
import type { UNetExtras } from '../../models/unet/any-unet.js';
import type { DenoiserLike } from './denoiser.js';
import {
  augment,
  denoisingLoss,
  logNormalLevels,
  type LossOptions,
  type NoiseLevels,
} from './denoising-loss.js';
import { type VEOptions, type VPOptions, vpRules } from './score-precond.js';

/** @inline */
type Maybe = tf.Tensor | undefined;

/** Options of {@link EDMLoss}. */
export interface EDMLossOptions {
  /** The mean of the noise level's logarithm. Default: -1.2. */
  pMean?: number;
  /** Its standard deviation. Default: 1.2. */
  pStd?: number;
  /** The data's standard deviation. Default: 0.5. */
  sigmaData?: number;
}

/** The loss of Karras et al. 2022. */
export class EDMLoss {
  /** The options, with their defaults. */
  readonly options: Readonly<Required<EDMLossOptions>>;

  constructor(options: EDMLossOptions = {}) {
    this.options = resolveOptions('EDMLoss', options, {
      pMean: [finite(), -1.2],
      pStd: [nonNegative(), 1.2],
      sigmaData: [positive(), 0.5],
    });
  }

  /**
   * The loss of each element, shaped as `images`.
   *
   * @param net - without `denoise`, it is called as {@link EDMPrecond.forward} is
   * @param images - `[batch, channels, height, width]`
   * @param condition - `[batch, condition channels, height, width]`
   * @param labels - `[batch, labelDim]`
   */
  forward(
    net: DenoiserLike<[sigma: tf.Tensor, condition: Maybe, classLabels: Maybe, extras: UNetExtras]>,
    images: tf.Tensor,
    condition?: tf.Tensor,
    labels?: tf.Tensor,
    { rng, augmentPipe }: LossOptions = {},
  ): tf.Tensor {
    const { pMean, pStd, sigmaData } = this.options;
    return tf.tidy(() => {
      const [clean, augmentLabels] = augment('EDMLoss', images, augmentPipe);
      const denoise = (x: tf.Tensor, sigma: tf.Tensor) =>
        'denoise' in net
          ? net.denoise(x, sigma, { condition, classLabels: labels, augmentLabels })
          : net.forward(x, sigma, condition, labels, { augmentLabels });
      return denoisingLoss(logNormalLevels(pMean, pStd, sigmaData), clean, denoise, rng);
    });
  }
}

/** The base of {@link VPLoss} and {@link VELoss}, which weigh each level by 1 / sigma². */
export abstract class ScoreLoss<Options> {
  protected constructor(
    private readonly owner: string,
    /** The options, with their defaults. */
    readonly options: Readonly<Options>,
  ) {}

  /**
   * The loss of each element, shaped as `images`.
   *
   * @param net - without `denoise`, it is called as {@link VPPrecond} is
   * @param images - `[batch, channels, height, width]`
   * @param labels - `[batch, labelDim]`
   */
  forward(
    net: DenoiserLike<[sigma: tf.Tensor, classLabels: Maybe, extras: UNetExtras]>,
    images: tf.Tensor,
    labels?: tf.Tensor,
    { rng, augmentPipe }: LossOptions = {},
  ): tf.Tensor {
    const levels: NoiseLevels = {
      draw: (source, shape) => this.sigmaAt(source.uniform(shape)),
      weight: (sigma) => tf.reciprocal(tf.square(sigma)),
    };
    return tf.tidy(() => {
      const [clean, augmentLabels] = augment(this.owner, images, augmentPipe);
      const denoise = (x: tf.Tensor, sigma: tf.Tensor) =>
        'denoise' in net
          ? net.denoise(x, sigma, { classLabels: labels, augmentLabels })
          : net.forward(x, sigma, labels, { augmentLabels });
      return denoisingLoss(levels, clean, denoise, rng);
    });
  }

  /** @internal The noise level for a uniform draw. */
  protected abstract sigmaAt(u: tf.Tensor): tf.Tensor;
}

/** The variance-preserving loss of Song et al. 2021: time is uniform. */
export class VPLoss extends ScoreLoss<Required<VPOptions>> {
  constructor(options: VPOptions = {}) {
    super('VPLoss', resolveOptions('VPLoss', options, vpRules()));
  }

  /** @internal */
  protected sigmaAt(u: tf.Tensor): tf.Tensor {
    const { betaD, betaMin, epsilonT } = this.options;
    const t = tf.add(tf.sub(1, u), tf.mul(u, epsilonT));
    return tf.sqrt(tf.expm1(tf.mul(t, tf.add(tf.mul(t, betaD / 2), betaMin))));
  }
}

/** The variance-exploding loss of Song et al. 2021: the noise level's logarithm is uniform. */
export class VELoss extends ScoreLoss<Required<VEOptions>> {
  constructor(options: VEOptions = {}) {
    super(
      'VELoss',
      resolveOptions('VELoss', options, {
        sigmaMin: [positive(), 0.02],
        sigmaMax: [positive(), 100],
      }),
    );
  }

  /** @internal */
  protected sigmaAt(u: tf.Tensor): tf.Tensor {
    const { sigmaMin, sigmaMax } = this.options;
    return tf.mul(tf.exp(tf.mul(u, Math.log(sigmaMax / sigmaMin))), sigmaMin);
  }
}
