import type * as tf from '@tensorflow/tfjs-core';
import { SongUNetPosEmbd } from '../../models/unet/song-unet-pos-embd.js';
import type { Module } from '../../nn/module.js';
import type { RandomSource } from '../../ops/rng.js';
import type { Batch } from './examples.js';
import type { Features } from './features.js';
import type { Settings } from './settings.js';

/** One run of the training loop. */
export interface Stage {
  name: string;
  /** Its share of the minutes or steps. */
  share: number;
  models: Module[];
  /** The loss of each element, shaped as the target. */
  loss(batch: Batch): tf.Tensor;
  /** Learns what it needs from validation batches: before the stage, and at each validation. */
  adapt?(mean: ValidationMean): Promise<void>;
}

/** The mean of `measure` over the known cells of the validation batches, for each channel. */
export type ValidationMean = (measure: (batch: Batch) => tf.Tensor) => Promise<number[]>;

/** A way to downscale: its networks, how they are trained, and how they make a member. */
export interface Method {
  /** By the names of their files. */
  networks: Record<string, Module>;
  stages: Stage[];
  /** Whether members differ. If not, the ensemble has one. */
  stochastic: boolean;
  /** `[batch, inputChannels, height, width]` to `[batch, outputChannels, height, width]`. */
  sample(input: tf.Tensor, rng: RandomSource, signal?: AbortSignal): Promise<tf.Tensor>;
}

/** Makes a network work on the whole grid: through windows, if the run has them. */
export type Tiler = <Net extends object>(net: Net) => Net;

/** The options that the settings give to every U-Net. */
export function unetOptions(settings: Settings, { size }: Features) {
  const { modelChannels, channelMult, numBlocks, dropout } = settings;
  return {
    imgResolution: [size.height, size.width],
    modelChannels,
    channelMult,
    numBlocks,
    dropout,
    attnResolutions: [],
    bottleneckAttention: settings.attention,
    gridtype: 'learnable' as const,
    nGridChannels: settings.gridChannels,
  };
}

/** A U-Net from the input to the target, which takes no noise level. */
export function deterministicUNet(settings: Settings, features: Features): SongUNetPosEmbd {
  return new SongUNetPosEmbd({
    ...unetOptions(settings, features),
    inChannels: features.inputChannels + settings.gridChannels,
    outChannels: features.outputChannels,
    embeddingType: 'zero',
  });
}
