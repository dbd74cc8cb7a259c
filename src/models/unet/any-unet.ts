import type * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import { oneOf } from '../../core/options.js';
import { DhariwalUNet } from './dhariwal-unet.js';
import type { EmbeddingSelector } from './placement.js';
import { SongUNetPosEmbd, type SongUNetPosEmbdOptions } from './song-unet-pos-embd.js';
import { SongUNet } from './song-unet.js';

const classes = () => ({ SongUNet, SongUNetPosEmbd, DhariwalUNet });

/** The name of a U-Net that a preconditioner can wrap. */
export type UNetType = 'SongUNet' | 'SongUNetPosEmbd' | 'DhariwalUNet';

/** One of those U-Nets. */
export type AnyUNet = SongUNet | SongUNetPosEmbd | DhariwalUNet;

/** The options that a wrapper passes on to its U-Net, which refuses any that it does not have. */
export type WrappedUNetOptions = Omit<
  SongUNetPosEmbdOptions,
  'imgResolution' | 'inChannels' | 'outChannels'
>;

/** The U-Net's optional arguments, which PhysicsNeMo passes by keyword. */
export interface UNetExtras {
  /** `[batch, labelDim]` */
  classLabels?: tf.Tensor;
  /** `[batch, augmentDim]` */
  augmentLabels?: tf.Tensor;
  /** See {@link SongUNetPosEmbd.forward}. */
  globalIndex?: tf.Tensor;
  /** See {@link SongUNetPosEmbd.forward}. */
  embeddingSelector?: EmbeddingSelector;
}

/** The rule for a {@link UNetType}. */
export const unetTypeRule = () => oneOf(Object.keys(classes()) as UNetType[]);

/** A new U-Net of the named type. */
export const makeUNet = (type: UNetType, options: SongUNetPosEmbdOptions): AnyUNet =>
  new (classes()[type])(options);

/** `net.forward`, whose arguments differ between the types. */
export function runUNet(
  net: AnyUNet,
  x: tf.Tensor,
  noiseLabels: tf.Tensor,
  extras: UNetExtras = {},
): tf.Tensor {
  const { classLabels, augmentLabels, globalIndex, embeddingSelector } = extras;
  if (net instanceof SongUNetPosEmbd) {
    return net.forward(x, noiseLabels, classLabels, globalIndex, embeddingSelector, augmentLabels);
  }
  if (!globalIndex && !embeddingSelector)
    return net.forward(x, noiseLabels, classLabels, augmentLabels);
  throw new ArgumentError('globalIndex and embeddingSelector need modelType "SongUNetPosEmbd".');
}
