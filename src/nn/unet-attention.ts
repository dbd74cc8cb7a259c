import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { integer, nonNegative, object, resolveOptions } from '../core/options.js';
import { attention } from '../ops/attention.js';
import { checkImage, sizes4, toChannelsFirst, toChannelsLast } from '../ops/shape.js';
import { Conv2d } from './conv2d.js';
import { GroupNorm } from './group-norm.js';
import type { WeightInit } from './initial-weights.js';
import { Module } from './module.js';

/** Options of {@link UNetAttention}. */
export interface UNetAttentionOptions {
  outChannels: number;
  numHeads: number;
  /** The group norm's. Default: 1e-5. */
  eps?: number;
  /** The default of `initAttn`. Default: `{}`. */
  init?: WeightInit;
  /** For the output projection. Default: `{ initWeight: 0 }`. */
  initZero?: WeightInit;
  /** For the queries, keys and values. Default: `init`. */
  initAttn?: WeightInit;
}

/** Self-attention among all pixels, added to its input. */
export class UNetAttention extends Module<Required<UNetAttentionOptions>> {
  private readonly norm: GroupNorm;
  private readonly qkv: Conv2d;
  private readonly proj: Conv2d;

  constructor(options: UNetAttentionOptions) {
    super(
      resolveOptions('UNetAttention', options, {
        outChannels: integer(),
        numHeads: integer(),
        eps: [nonNegative(), 1e-5],
        init: [object(), {}],
        initZero: [object(), { initWeight: 0 }],
        initAttn: [object(), options.init ?? {}],
      }),
    );
    const { outChannels: channels, numHeads, eps, initAttn, initZero } = this.options;
    if (channels % numHeads !== 0) {
      const problem = `numHeads (${numHeads}) must divide outChannels (${channels})`;
      throw new ArgumentError(`UNetAttention: ${problem}.`);
    }
    const pointwise = (outChannels: number, init: WeightInit) =>
      new Conv2d({ inChannels: channels, outChannels, kernel: 1, ...init });
    this.norm = this.addModule('norm', new GroupNorm({ numChannels: channels, eps }));
    this.qkv = this.addModule('qkv', pointwise(3 * channels, initAttn));
    this.proj = this.addModule('proj', pointwise(channels, initZero));
  }

  /** `[batch, outChannels, height, width]` to the same shape. */
  forward(x: tf.Tensor): tf.Tensor {
    checkImage('UNetAttention', 'x', x, this.options.outChannels, 'outChannels');
    return tf.tidy(() => toChannelsFirst(this.forwardChannelsLast(toChannelsLast(x))));
  }

  /** @internal The caller owns the intermediate tensors. */
  forwardChannelsLast(x: tf.Tensor, scale = 1): tf.Tensor {
    const [batch, height, width, channels] = sizes4(x);
    const heads = this.options.numHeads;
    const [pixels, depth] = [height * width, channels / heads];
    const packed = this.qkv.forwardChannelsLast(this.norm.forwardChannelsLast(x));
    // Trained weights lay these channels out as (head, channel, 3).
    const parts = tf.transpose(
      tf.reshape(packed, [batch, pixels, heads, depth, 3]),
      [4, 0, 2, 1, 3],
    );
    const [q, k, v] = tf.split(tf.reshape(parts, [3 * batch * heads, pixels, depth]), 3);
    const byHead = tf.reshape(attention(q, k, v), [batch, heads, pixels, depth]);
    const mixed = tf.reshape(tf.transpose(byHead, [0, 2, 1, 3]), x.shape);
    return this.proj.forwardChannelsLast(mixed, { residual: x, scale });
  }
}
