import * as tf from '@tensorflow/tfjs-core';
import {
  flag,
  integer,
  nonNegative,
  positive,
  type Rules,
  splitOptions,
} from '../../core/options.js';
import {
  makeUNet,
  type UNetExtras,
  type UNetType,
  unetTypeRule,
  type WrappedUNetOptions,
} from '../../models/unet/any-unet.js';
import {
  type ConditionedUNetOptions,
  conditionedUNetRules,
  makeConditionedUNet,
} from '../../models/unet/corrdiff-regression-unet.js';
import { type Resolution, resolutionRule } from '../../models/unet/unet-options.js';
import { type Coefficients, edmCoefficients, type Sigma } from '../preconditioning.js';
import { sigmaMaxRule, UNetPrecond } from './unet-precond.js';

interface NoiseOptions {
  /** The least noise level that samplers may use. Default: 0. */
  sigmaMin?: number;
  /** The largest. Default: infinity. */
  sigmaMax?: number;
  /** The data's standard deviation. Default: 0.5. */
  sigmaData?: number;
}

const noiseRules = (): Rules<NoiseOptions> => ({
  sigmaMin: [nonNegative(), 0],
  sigmaMax: [sigmaMaxRule(), Infinity],
  sigmaData: [positive(), 0.5],
});

interface PlainOptions extends NoiseOptions {
  imgResolution: Resolution;
  imgChannels: number;
  /**
   * The U-Net's inputs: the image, any condition and any position channels. Default: `imgChannels`.
   */
  imgInChannels?: number;
  /** Default: `imgChannels`. */
  imgOutChannels?: number;
  /** Default: `DhariwalUNet`. */
  modelType?: UNetType;
}

/** Options of {@link EDMPrecond}: its own, and those of its U-Net. */
export interface EDMPrecondOptions extends PlainOptions, WrappedUNetOptions {}

/** The denoiser of Karras et al. 2022. */
export class EDMPrecond extends UNetPrecond<EDMPrecondOptions> {
  private readonly sigmaData: tf.Variable;

  constructor(options: EDMPrecondOptions) {
    const [own, rest] = splitOptions<PlainOptions, EDMPrecondOptions>('EDMPrecond', options, {
      imgResolution: resolutionRule(),
      imgChannels: integer(),
      imgInChannels: [integer(), options?.imgChannels],
      imgOutChannels: [integer(), options?.imgChannels],
      modelType: [unetTypeRule(), 'DhariwalUNet'],
      ...noiseRules(),
    });
    const { imgResolution, imgInChannels: inChannels, imgOutChannels: outChannels } = own;
    const model = makeUNet(own.modelType, { ...rest, imgResolution, inChannels, outChannels });
    super('EDMPrecond', { ...own, ...rest }, model, own.sigmaMin, own.sigmaMax);
    this.sigmaData = this.addBuffer('sigma_data', tf.scalar(own.sigmaData), 'optional');
  }

  /**
   * Estimates the clean image.
   *
   * @param x - `[batch, imgOutChannels, height, width]`, which is also the result's shape
   * @param sigma - a number, or one value for each sample
   * @param condition - `[batch, channels, height, width]`, which reaches the U-Net unscaled
   * @param classLabels - `[batch, labelDim]`. Default: zeros.
   */
  forward(
    x: tf.Tensor,
    sigma: Sigma,
    condition?: tf.Tensor,
    classLabels?: tf.Tensor,
    extras: UNetExtras = {},
  ): tf.Tensor {
    return this.denoise(x, sigma, { condition, classLabels, ...extras });
  }

  /** @internal */
  protected coefficients(sigma: tf.Tensor): Coefficients {
    return edmCoefficients(sigma, this.sigmaData);
  }
}

interface SuperResolutionOptions extends ConditionedUNetOptions, NoiseOptions {
  /**
   * Scales the condition as x is. Only `EDMPrecondSR` checkpoints should need it. Default: `false`.
   */
  scaleCondInput?: boolean;
}

/** Options of {@link EDMPrecondSuperResolution}: its own, and those of its U-Net. */
export interface EDMPrecondSuperResolutionOptions
  extends SuperResolutionOptions, WrappedUNetOptions {}

/**
 * CorrDiff's second stage (Mardani et al. 2023): an EDM denoiser conditioned on the coarse fields.
 */
export class EDMPrecondSuperResolution extends UNetPrecond<
  EDMPrecondSuperResolutionOptions & Required<SuperResolutionOptions>
> {
  constructor(options: EDMPrecondSuperResolutionOptions) {
    const owner = 'EDMPrecondSuperResolution';
    const [own, rest] = splitOptions<SuperResolutionOptions, EDMPrecondSuperResolutionOptions>(
      owner,
      options,
      {
        ...conditionedUNetRules(),
        ...noiseRules(),
        scaleCondInput: [flag(), false],
      },
    );
    super(owner, { ...own, ...rest }, makeConditionedUNet(own, rest), own.sigmaMin, own.sigmaMax);
  }

  /**
   * Estimates the clean image.
   *
   * @param x - `[batch, imgOutChannels, height, width]`, which is also the result's shape
   * @param imgLr - the condition `[batch, channels, height, width]`
   * @param sigma - a number, or one value for each sample
   */
  forward(
    x: tf.Tensor,
    imgLr: tf.Tensor | undefined,
    sigma: Sigma,
    extras: UNetExtras = {},
  ): tf.Tensor {
    return this.denoise(x, sigma, { ...extras, condition: imgLr });
  }

  /** @internal */
  protected coefficients(sigma: tf.Tensor): Coefficients {
    const c = edmCoefficients(sigma, this.options.sigmaData);
    return this.options.scaleCondInput ? { ...c, condition: c.in } : c;
  }
}
