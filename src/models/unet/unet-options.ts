import type * as tf from '@tensorflow/tfjs-core';
import { type FusedActivation, ACTIVATIONS } from '../../backend/fused-kernels.js';
import { ShapeError } from '../../core/errors.js';
import { either, flag, fraction, integer, listOf, oneOf, type Rules } from '../../core/options.js';
import { resampleFilterRule } from '../../nn/conv2d.js';
import { sizes4 } from '../../ops/shape.js';

/** The side of a square grid, or `[height, width]`. */
export type Resolution = number | readonly number[];

/** The rule for a {@link Resolution}. */
export const resolutionRule = () => either(integer(), listOf(integer(), 2, 2));

/** `[height, width]` */
export const gridOf = (resolution: Resolution): [number, number] =>
  typeof resolution === 'number' ? [resolution, resolution] : [resolution[0], resolution[1]];

/** The options that every diffusion U-Net has. The defaults given are {@link SongUNet}'s. */
export interface UNetOptions {
  /** The grid that it is built for. Its height names the levels; inputs may have other sizes. */
  imgResolution: Resolution;
  inChannels: number;
  outChannels: number;
  /** The width of `classLabels`. Default: 0, for none. */
  labelDim?: number;
  /** The width of `augmentLabels`. Default: 0, for none. */
  augmentDim?: number;
  /** The base number of channels. Default: 128. */
  modelChannels?: number;
  /** Each level's multiple of `modelChannels`. A level halves the grid. Default: `[1, 2, 2, 2]`. */
  channelMult?: readonly number[];
  /** The embedding's multiple of `modelChannels`. Default: 4. */
  channelMultEmb?: number;
  /** Residual blocks at each level. Default: 4. */
  numBlocks?: number;
  /** The heights of the levels that have attention. Default: `[16]`. */
  attnResolutions?: readonly number[];
  /** Default: 0.1. */
  dropout?: number;
  /** The chance that training hides a sample's class labels. Default: 0. */
  labelDropout?: number;
}

/** Options of {@link SongUNet}. The defaults give DDPM++. */
export interface SongUNetOptions extends UNetOptions {
  /** `fourier` for NCSN++; `zero` ignores the noise level and the labels. Default: `positional`. */
  embeddingType?: 'positional' | 'fourier' | 'zero';
  /** The noise embedding's multiple of `modelChannels`: 2 for NCSN++. Default: 1. */
  channelMultNoise?: number;
  /** How the input also reaches the lower levels: `residual` for NCSN++. Default: `standard`. */
  encoderType?: 'standard' | 'skip' | 'residual';
  /** With `skip`, every level adds to the output. Default: `standard`. */
  decoderType?: 'standard' | 'skip';
  /** `[1, 3, 3, 1]` for NCSN++. Default: `[1, 1]`. */
  resampleFilter?: readonly number[];
  /** The finest levels whose blocks are recomputed for gradients, to save memory. Default: 0. */
  checkpointLevel?: number;
  /** Adds a learned map after the first convolution. Default: `false`. */
  additivePosEmbed?: boolean;
  /** Whether the lowest level has attention, whatever `attnResolutions` is. Default: `true`. */
  bottleneckAttention?: boolean;
  /** Default: `silu`. */
  act?: FusedActivation;
}

/** The rules of {@link UNetOptions}. */
export const unetRules = (): Rules<UNetOptions> => ({
  imgResolution: resolutionRule(),
  inChannels: integer(),
  outChannels: integer(),
  labelDim: [integer(0), 0],
  augmentDim: [integer(0), 0],
  modelChannels: [integer(), 128],
  channelMult: [listOf(integer()), [1, 2, 2, 2]],
  channelMultEmb: [integer(), 4],
  numBlocks: [integer(0), 4],
  attnResolutions: [listOf(integer(), 0), [16]],
  dropout: [fraction(), 0.1],
  labelDropout: [fraction(), 0],
});

/** The rules of {@link SongUNetOptions}. */
export const songUNetRules = (): Rules<SongUNetOptions> => ({
  ...unetRules(),
  embeddingType: [oneOf(['positional', 'fourier', 'zero']), 'positional'],
  channelMultNoise: [integer(), 1],
  encoderType: [oneOf(['standard', 'skip', 'residual']), 'standard'],
  decoderType: [oneOf(['standard', 'skip']), 'standard'],
  resampleFilter: [resampleFilterRule(), [1, 1]],
  checkpointLevel: [integer(0), 0],
  additivePosEmbed: [flag(), false],
  bottleneckAttention: [flag(), true],
  act: [oneOf(ACTIVATIONS), 'silu'],
});

/** Throws unless the grid of x `[batch, channels, height, width]` can be halved at every level. */
export function checkHalvable(owner: string, x: tf.Tensor, levels: number): void {
  const [, , ...grid] = sizes4(x);
  const step = 2 ** (levels - 1);
  if (grid.every((size) => size > 0 && size % step === 0)) return;
  const padded = grid.map((size) => Math.max(1, Math.ceil(size / step)) * step);
  throw new ShapeError(
    `${owner}: x is ${grid.join('×')}, but ${levels} levels need a height and width that are ` +
      `multiples of ${step}, such as ${padded.join('×')}.`,
  );
}
