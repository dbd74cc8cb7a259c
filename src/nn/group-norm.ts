import * as tf from '@tensorflow/tfjs-core';
import { type FusedActivation, ACTIVATIONS } from '../backend/fused-kernels.js';
import { ArgumentError } from '../core/errors.js';
import { integer, nonNegative, oneOf, resolveOptions } from '../core/options.js';
import { groupNorm } from '../ops/group-norm.js';
import { checkImage, toChannelsFirst, toChannelsLast } from '../ops/shape.js';
import { Module } from './module.js';

/** Options of {@link GroupNorm}. */
export interface GroupNormOptions {
  numChannels: number;
  /** The most groups. Default: 32. */
  numGroups?: number;
  /** Fewer groups are used to keep about this many channels in each. Default: 4. */
  minChannelsPerGroup?: number;
  /** Added to the variance. Default: 1e-5. */
  eps?: number;
  /** Applied to the result. Default: `identity`. */
  act?: FusedActivation;
}

/** Group normalisation (Wu and He 2018), with an optional activation. */
export class GroupNorm extends Module<Required<GroupNormOptions>> {
  /** `[numChannels]` */
  readonly weight: tf.Variable;
  /** `[numChannels]` */
  readonly bias: tf.Variable;
  private readonly groups: number;

  constructor(options: GroupNormOptions) {
    super(
      resolveOptions('GroupNorm', options, {
        numChannels: integer(),
        numGroups: [integer(), 32],
        minChannelsPerGroup: [integer(), 4],
        eps: [nonNegative(), 1e-5],
        act: [oneOf(ACTIVATIONS), 'identity'],
      }),
    );
    const { numChannels, numGroups, minChannelsPerGroup } = this.options;
    this.groups = Math.min(numGroups, Math.ceil(numChannels / minChannelsPerGroup));
    if (numChannels % this.groups !== 0) {
      throw new ArgumentError(
        `GroupNorm: ${numChannels} channels do not divide into ${this.groups} groups. Use a ` +
          `multiple of ${minChannelsPerGroup} up to ${numGroups * minChannelsPerGroup} ` +
          `channels, and of ${numGroups} above that.`,
      );
    }
    this.weight = this.addParameter('weight', tf.ones([numChannels]));
    this.bias = this.addParameter('bias', tf.zeros([numChannels]));
  }

  /** `[batch, numChannels, height, width]` to the same shape. */
  forward(x: tf.Tensor): tf.Tensor {
    checkImage('GroupNorm', 'x', x, this.options.numChannels, 'numChannels');
    return tf.tidy(() => toChannelsFirst(this.forwardChannelsLast(toChannelsLast(x))));
  }

  /** @internal A `weight` and `bias` that are given stand in for the layer's. */
  forwardChannelsLast(
    x: tf.Tensor,
    weight: tf.Tensor = this.weight,
    bias: tf.Tensor = this.bias,
  ): tf.Tensor {
    const { eps: epsilon, act: activation } = this.options;
    // Unbiased in eval mode only: PhysicsNeMo's checkpoints were validated that way.
    const unbiased = !this.training;
    return groupNorm(x, weight, bias, { groups: this.groups, epsilon, unbiased, activation });
  }
}
