import * as tf from '@tensorflow/tfjs-core';
import { integer, type Rules, splitOptions } from '../../core/options.js';
import { Module } from '../../nn/module.js';
import { checkImage, joinChannels } from '../../ops/shape.js';
import {
  type AnyUNet,
  makeUNet,
  runUNet,
  type UNetExtras,
  type UNetType,
  unetTypeRule,
  type WrappedUNetOptions,
} from './any-unet.js';
import { type Resolution, resolutionRule } from './unet-options.js';

const OWNER = 'CorrDiffRegressionUNet';

/** The sizes of a U-Net that takes an image and a coarse condition on the same grid. */
export interface ConditionedUNetOptions {
  imgResolution: Resolution;
  /** The condition's channels. As in PhysicsNeMo, it also counts the U-Net's position channels. */
  imgInChannels: number;
  imgOutChannels: number;
  /** Default: `SongUNetPosEmbd`, which has 4 position channels by default. */
  modelType?: UNetType;
}

/** The rules of {@link ConditionedUNetOptions}. */
export const conditionedUNetRules = (): Rules<ConditionedUNetOptions> => ({
  imgResolution: resolutionRule(),
  imgInChannels: integer(0),
  imgOutChannels: integer(),
  modelType: [unetTypeRule(), 'SongUNetPosEmbd'],
});

/** The U-Net that those options describe. */
export function makeConditionedUNet(
  own: Required<ConditionedUNetOptions>,
  rest: WrappedUNetOptions,
): AnyUNet {
  const { imgResolution, imgInChannels, imgOutChannels: outChannels } = own;
  return makeUNet(own.modelType, {
    ...rest,
    imgResolution,
    inChannels: imgInChannels + outChannels,
    outChannels,
  });
}

/** Options of {@link CorrDiffRegressionUNet}: its own, and those of its U-Net. */
export interface CorrDiffRegressionUNetOptions extends ConditionedUNetOptions, WrappedUNetOptions {}

/** CorrDiff's first stage (Mardani et al. 2023): predicts the mean of the fine field. */
export class CorrDiffRegressionUNet extends Module<CorrDiffRegressionUNetOptions> {
  private readonly model: AnyUNet;

  constructor(options: CorrDiffRegressionUNetOptions) {
    const [own, rest] = splitOptions(OWNER, options, conditionedUNetRules());
    super({ ...own, ...rest });
    this.model = this.addModule('model', makeConditionedUNet(own, rest));
  }

  /**
   * Predicts the fine field.
   *
   * @param x - zeros `[batch, imgOutChannels, height, width]`, which is also the result's shape
   * @param imgLr - the condition `[batch, channels, height, width]`
   */
  forward(x: tf.Tensor, imgLr?: tf.Tensor, extras: UNetExtras = {}): tf.Tensor {
    checkImage(OWNER, 'x', x, this.options.imgOutChannels, 'imgOutChannels');
    return tf.tidy(() =>
      runUNet(this.model, joinChannels(OWNER, x, 'imgLr', imgLr), tf.zeros([1]), extras),
    );
  }
}
