import * as tf from '@tensorflow/tfjs-core';
import { integer, nonNegative, positive, type Rules, splitOptions } from '../../core/options.js';
import {
  makeUNet,
  type UNetExtras,
  type UNetType,
  unetTypeRule,
  type WrappedUNetOptions,
} from '../../models/unet/any-unet.js';
import { type Resolution, resolutionRule } from '../../models/unet/unet-options.js';
import type { Coefficients, Sigma } from '../preconditioning.js';
import { vpCurve } from '../schedules.js';
import { sigmaMaxRule, UNetPrecond } from './unet-precond.js';

interface ImageOptions {
  imgResolution: Resolution;
  imgChannels: number;
  /** Default: `SongUNet`. */
  modelType?: UNetType;
}

const imageRules = (): Rules<ImageOptions> => ({
  imgResolution: resolutionRule(),
  imgChannels: integer(),
  modelType: [unetTypeRule(), 'SongUNet'],
});

function unetOf(
  { modelType, imgResolution, imgChannels }: Required<ImageOptions>,
  rest: WrappedUNetOptions,
) {
  return makeUNet(modelType, {
    ...rest,
    imgResolution,
    inChannels: imgChannels,
    outChannels: imgChannels,
  });
}

/** The variance-preserving process of Song et al. 2021. */
export interface VPOptions {
  /** How much its rate rises over time 1. Default: 19.9. */
  betaD?: number;
  /** Its rate at time 0. Default: 0.1. */
  betaMin?: number;
  /** The earliest time. Default: 1e-5. */
  epsilonT?: number;
}

/** The rules of {@link VPOptions}. */
export const vpRules = (): Rules<VPOptions> => ({
  betaD: [positive(), 19.9],
  betaMin: [nonNegative(), 0.1],
  epsilonT: [positive(), 1e-5],
});

/** The variance-exploding process of Song et al. 2021. */
export interface VEOptions {
  /** Default: 0.02. */
  sigmaMin?: number;
  /** Default: 100. */
  sigmaMax?: number;
}

/** The base of {@link VPPrecond} and {@link VEPrecond}, which take no condition image. */
export abstract class ScorePrecond<Options extends object> extends UNetPrecond<Options> {
  /**
   * Estimates the clean image.
   *
   * @param x - `[batch, imgChannels, height, width]`, which is also the result's shape
   * @param sigma - a number, or one value for each sample
   * @param classLabels - `[batch, labelDim]`. Default: zeros.
   */
  forward(x: tf.Tensor, sigma: Sigma, classLabels?: tf.Tensor, extras: UNetExtras = {}): tf.Tensor {
    return this.denoise(x, sigma, { classLabels, ...extras });
  }
}

interface OwnVPOptions extends ImageOptions, VPOptions {
  /** The number of time steps that the network's noise labels count. Default: 1000. */
  m?: number;
}

/** Options of {@link VPPrecond}: its own, and those of its U-Net. */
export interface VPPrecondOptions extends OwnVPOptions, WrappedUNetOptions {}

/** A denoiser whose U-Net predicts the noise, as in DDPM++. */
export class VPPrecond extends ScorePrecond<VPPrecondOptions> {
  private readonly constants: Record<'betaD' | 'betaMin' | 'm', tf.Variable>;

  constructor(options: VPPrecondOptions) {
    const rules: Rules<OwnVPOptions> = { ...imageRules(), ...vpRules(), m: [integer(), 1000] };
    const [own, rest] = splitOptions<OwnVPOptions, VPPrecondOptions>('VPPrecond', options, rules);
    const curve = vpCurve(own.betaD, own.betaMin);
    super(
      'VPPrecond',
      { ...own, ...rest },
      unetOf(own, rest),
      curve.sigma(own.epsilonT),
      curve.sigma(1),
    );
    const keep = (name: string, value: number) =>
      this.addBuffer(name, tf.scalar(value), 'optional');
    this.constants = {
      betaD: keep('beta_d', own.betaD),
      betaMin: keep('beta_min', own.betaMin),
      m: keep('M', own.m),
    };
  }

  /** @internal */
  protected coefficients(sigma: tf.Tensor): Coefficients {
    const { betaD, betaMin, m } = this.constants;
    // The time of this level: `vpCurve`'s inverse, on the device.
    const twice = tf.mul(tf.log1p(tf.square(sigma)), 2);
    const time = tf.div(
      twice,
      tf.add(betaMin, tf.sqrt(tf.add(tf.square(betaMin), tf.mul(betaD, twice)))),
    );
    return {
      skip: tf.onesLike(sigma),
      out: tf.neg(sigma),
      in: tf.rsqrt(tf.add(tf.square(sigma), 1)),
      noise: tf.mul(time, tf.sub(m, 1)),
    };
  }
}

/** Options of {@link VEPrecond}: its own, and those of its U-Net. */
export interface VEPrecondOptions extends ImageOptions, VEOptions, WrappedUNetOptions {}

/** A denoiser whose U-Net predicts the scaled score, as in NCSN++. */
export class VEPrecond extends ScorePrecond<VEPrecondOptions> {
  constructor(options: VEPrecondOptions) {
    const [own, rest] = splitOptions<ImageOptions & VEOptions, VEPrecondOptions>(
      'VEPrecond',
      options,
      {
        ...imageRules(),
        sigmaMin: [nonNegative(), 0.02],
        sigmaMax: [sigmaMaxRule(), 100],
      },
    );
    super('VEPrecond', { ...own, ...rest }, unetOf(own, rest), own.sigmaMin, own.sigmaMax);
  }

  /** @internal */
  protected coefficients(sigma: tf.Tensor): Coefficients {
    const one = tf.onesLike(sigma);
    return { skip: one, out: sigma, in: one, noise: tf.log(tf.div(sigma, 2)) };
  }
}
