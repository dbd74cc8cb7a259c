import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../../core/errors.js';
import {
  checkValue,
  either,
  flag,
  fraction,
  integer,
  listOf,
  nonNegative,
  object,
  oneOf,
  positive,
  resolveOptions,
  splitOptions,
} from '../../core/options.js';
import {
  type AnyUNet,
  makeUNet,
  type UNetType,
  unetTypeRule,
  type WrappedUNetOptions,
} from '../../models/unet/any-unet.js';
import { type Resolution, resolutionRule } from '../../models/unet/unet-options.js';
import { Module } from '../../nn/module.js';
import { checkImage, checkShape } from '../../ops/shape.js';
import { sigmaMaxRule } from '../edm/unet-precond.js';
import { edmCoefficients, precondition, type Sigma, sigmaColumn } from '../preconditioning.js';
import type { SFMDenoiser } from './networks.js';

const OWNER = 'SFMPrecondSR';

/** A largest noise level for each channel, which follows the encoder's error during training. */
export interface AdaptiveSigmaMax {
  initialValues: readonly number[];
  /** Updates never go below these. */
  minValues: readonly number[];
  /** The share of the old value that an update keeps. */
  emaWeight: number;
}

interface OwnOptions {
  imgResolution: Resolution;
  /** The condition's channels. */
  imgInChannels: number;
  imgOutChannels: number;
  /** Position channels, which are added to the counts above. Default: 0. */
  nGridChannels?: number;
  /** The noise around the encoder's guess. Training and sampling refuse the default, infinity. */
  sigmaMax?: number | AdaptiveSigmaMax;
  /** The data's standard deviation. Default: 0.5. */
  sigmaData?: number;
  /** Default: `SongUNetPosEmbd`. */
  modelType?: UNetType;
  /** Whether the network sees the condition. Default: `false`. */
  useXLowConditioning?: boolean;
}

type Unused = 'encoderType' | 'labelDim' | 'augmentDim';

/** Options of {@link SFMPrecondSR}: its own, and those of its U-Net. */
export interface SFMPrecondSROptions
  extends OwnOptions, Omit<WrappedUNetOptions, keyof OwnOptions | Unused> {}

function checkAdaptive(sigmaMax: AdaptiveSigmaMax, channels: number): void {
  resolveOptions(`${OWNER} sigmaMax`, sigmaMax, {
    initialValues: listOf(positive(), channels, channels),
    minValues: listOf(nonNegative(), channels, channels),
    emaWeight: either(fraction(), oneOf([1])),
  });
}

/**
 * The denoiser of Stochastic Flow Matching (Fotiadis et al. 2024): a U-Net under EDM
 * preconditioning, which also keeps the largest noise level.
 */
export class SFMPrecondSR
  extends Module<SFMPrecondSROptions & Required<OwnOptions>>
  implements SFMDenoiser
{
  private readonly sigmaMax: tf.Variable;
  private readonly net: AnyUNet;

  constructor(options: SFMPrecondSROptions) {
    const [own, network] = splitOptions<OwnOptions, SFMPrecondSROptions>(OWNER, options, {
      imgResolution: resolutionRule(),
      imgInChannels: integer(0),
      imgOutChannels: integer(),
      nGridChannels: [integer(0), 0],
      sigmaMax: [either(sigmaMaxRule(), object<AdaptiveSigmaMax>()), Infinity],
      sigmaData: [positive(), 0.5],
      modelType: [unetTypeRule(), 'SongUNetPosEmbd'],
      useXLowConditioning: [flag(), false],
    });
    super({ ...own, ...network });
    const { imgResolution, imgOutChannels: outChannels, nGridChannels, sigmaMax } = own;
    if (typeof sigmaMax !== 'number') checkAdaptive(sigmaMax, outChannels);
    const conditions = own.useXLowConditioning ? own.imgInChannels : 0;
    const inChannels = outChannels + conditions + nGridChannels;
    const grid = own.modelType === 'SongUNetPosEmbd' || nGridChannels > 0 ? { nGridChannels } : {};
    const sizes = { imgResolution, inChannels, outChannels, ...grid };
    this.net = this.addModule('denoiser_net', makeUNet(own.modelType, { ...network, ...sizes }));
    // PhysicsNeMo's state dict has no entry for a scalar. Ours gains one when it is updated.
    this.sigmaMax =
      typeof sigmaMax === 'number'
        ? this.addBuffer('sigma_max_current', tf.scalar(sigmaMax), 'once-changed')
        : this.addBuffer('sigma_max_current', tf.tensor1d([...sigmaMax.initialValues]));
  }

  /**
   * Estimates the clean field.
   *
   * @param x - `[batch, imgOutChannels, height, width]`, which is also the result's shape
   * @param sigma - a number, or `[batch]`, `[batch, 1, 1, 1]` or a single value
   * @param condition - `[batch, imgInChannels, height, width]`, with `useXLowConditioning`
   */
  forward(x: tf.Tensor, sigma: Sigma, condition?: tf.Tensor): tf.Tensor {
    const { imgInChannels, imgOutChannels, sigmaData, useXLowConditioning } = this.options;
    checkImage(OWNER, 'x', x, imgOutChannels, 'imgOutChannels');
    const extra: tf.Tensor[] = [];
    if (useXLowConditioning) {
      checkShape(OWNER, 'condition', condition, x.shape.with(1, imgInChannels));
      extra.push(condition);
    }
    return tf.tidy(() => {
      const c = edmCoefficients(sigmaColumn(OWNER, sigma, x.shape[0]), sigmaData);
      return precondition(x, c, (scaled, noiseLabels) =>
        this.net.forward(tf.concat([scaled, ...extra], 1), noiseLabels),
      );
    });
  }

  /** The largest noise level: a number if the option was one, else one for each channel. */
  getSigmaMax(): number | number[] {
    // No kernel ever touches this variable, so it stays on the host and reading it is free.
    return this.sigmaMax.arraySync() as number | number[];
  }

  /**
   * Moves the largest noise level towards `rmse`, the encoder's error. A scalar level jumps there.
   */
  updateSigmaMax(rmse: number | readonly number[]): void {
    const given = checkValue(OWNER, 'the new sigmaMax', [rmse].flat(), listOf(nonNegative()));
    const current = [this.getSigmaMax()].flat();
    if (given.length !== 1 && given.length !== current.length) {
      throw new ShapeError(`${OWNER}: cannot update sigmaMax ${show(current)} with ${show(rmse)}.`);
    }
    const { sigmaMax } = this.options;
    const { emaWeight = 0, minValues = [0] } = typeof sigmaMax === 'number' ? {} : sigmaMax;
    const next = current.map((value, c) => {
      const kept = emaWeight > 0 ? emaWeight * value : 0; // since 0 × infinity is NaN
      return Math.max(kept + (1 - emaWeight) * given[c % given.length], minValues[c]);
    });
    tf.tidy(() => this.sigmaMax.assign(tf.tensor(next, this.sigmaMax.shape)));
  }
}

/** Stands where a denoiser would be, when only the encoder is trained. It has no `forward`. */
export class SFMPrecondEmpty extends Module {
  /** @param options - stored and otherwise ignored, as in PhysicsNeMo */
  constructor(options: object = {}) {
    super(options);
    this.addParameter('param', tf.scalar(0));
  }
}
