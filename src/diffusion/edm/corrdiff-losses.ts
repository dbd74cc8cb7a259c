import * as tf from '@tensorflow/tfjs-core';
import { finite, flag, nonNegative, object, positive, resolveOptions } from '../../core/options.js';
import type { UNetExtras } from '../../models/unet/any-unet.js';
import { checkShape, joinChannels } from '../../ops/shape.js';
import type { RandomPatching2D } from '../patching/random-patching.js';
import { denoiseConditioned, type SuperResolutionDenoiser } from './denoiser.js';
import {
  augment,
  type AugmentPipe,
  denoisingLoss,
  logNormalLevels,
  type LossOptions,
} from './denoising-loss.js';

/** Predicts the mean of the fine field, as {@link CorrDiffRegressionUNet} does. */
export interface RegressionNetwork {
  /** `x` is zeros, shaped as the result. `imgLr` is `[batch, channels, height, width]`. */
  forward(x: tf.Tensor, imgLr: tf.Tensor, extras: UNetExtras): tf.Tensor;
}

/** Augments truth and input as one image, so that they stay aligned, and predicts the mean. */
function regress(
  owner: string,
  net: RegressionNetwork,
  imgClean: tf.Tensor,
  imgLr: tf.Tensor,
  pipe?: AugmentPipe,
) {
  checkShape(owner, 'imgClean', imgClean, ['batch', 'channels', 'height', 'width']);
  checkShape(owner, 'imgLr', imgLr, [imgClean.shape[0], 'channels', ...imgClean.shape.slice(2)]);
  const [both, augmentLabels] = pipe
    ? augment(owner, joinChannels(owner, imgClean, 'imgLr', imgLr), pipe)
    : [];
  const [clean, input] = both ? tf.split(both, [imgClean.shape[1] ?? 0, -1], 1) : [imgClean, imgLr];
  return {
    clean,
    input,
    augmentLabels,
    mean: net.forward(tf.zerosLike(clean), input, { augmentLabels }),
  };
}

/** The loss of CorrDiff's first stage: the squared error of the predicted mean. */
export class RegressionLoss {
  /**
   * The loss of each element, shaped as `imgClean`.
   *
   * @param imgClean - the truth `[batch, output channels, height, width]`
   * @param imgLr - the coarse input on the same grid, `[batch, input channels, height, width]`
   */
  forward(
    net: RegressionNetwork,
    imgClean: tf.Tensor,
    imgLr: tf.Tensor,
    { augmentPipe }: Pick<LossOptions, 'augmentPipe'> = {},
  ): tf.Tensor {
    return tf.tidy(() => {
      const { clean, mean } = regress('RegressionLoss', net, imgClean, imgLr, augmentPipe);
      return tf.squaredDifference(mean, clean);
    });
  }
}

/** Options of {@link ResidualLoss}. */
export interface ResidualLossOptions {
  /** The trained first stage. Put it in evaluation mode, and leave it out of the optimizer. */
  regressionNet: RegressionNetwork;
  /** The mean of the noise level's logarithm. Default: 0. */
  pMean?: number;
  /** Its standard deviation. Default: 1.2. */
  pStd?: number;
  /** The residual's standard deviation. Default: 0.5. */
  sigmaData?: number;
  /**
   * Puts the predicted mean before the condition, as the samplers' `meanHr` does. Default: `false`.
   */
  hrMeanConditioning?: boolean;
}

/** The loss of CorrDiff's second stage: EDM on what the regression leaves. */
export class ResidualLoss {
  /** The options, with their defaults. */
  readonly options: Readonly<Required<ResidualLossOptions>>;

  constructor(options: ResidualLossOptions) {
    this.options = resolveOptions('ResidualLoss', options, {
      regressionNet: object(),
      pMean: [finite(), 0],
      pStd: [nonNegative(), 1.2],
      sigmaData: [positive(), 0.5],
      hrMeanConditioning: [flag(), false],
    });
  }

  /**
   * The loss of each element, shaped as `imgClean`, or with `patching` as its patches. Each patch
   * is then also conditioned on the whole of `imgLr`, shrunk to its size.
   *
   * @param imgClean - the truth `[batch, output channels, height, width]`
   * @param imgLr - the coarse input on the same grid, `[batch, input channels, height, width]`
   */
  forward(
    net: SuperResolutionDenoiser,
    imgClean: tf.Tensor,
    imgLr: tf.Tensor,
    { rng, augmentPipe, patching }: LossOptions & { patching?: RandomPatching2D } = {},
  ): tf.Tensor {
    const { regressionNet, pMean, pStd, sigmaData, hrMeanConditioning } = this.options;
    return tf.tidy(() => {
      const { clean, input, mean, augmentLabels } = regress(
        'ResidualLoss',
        regressionNet,
        imgClean,
        imgLr,
        augmentPipe,
      );
      const residual = tf.sub(clean, mean);
      const whole = {
        condition: hrMeanConditioning ? tf.concat([mean, input], 1) : input,
        augmentLabels,
      };
      return denoisingLoss(
        logNormalLevels(pMean, pStd, sigmaData),
        patching?.apply(residual) ?? residual,
        (x, sigma) =>
          patching?.denoise(net, [x, sigma], whole, input) ??
          denoiseConditioned(net, x, sigma, whole),
        rng,
      );
    });
  }
}
