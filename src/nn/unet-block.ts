import * as tf from '@tensorflow/tfjs-core';
import { type FusedActivation, ACTIVATIONS } from '../backend/fused-kernels.js';
import {
  finite,
  flag,
  fraction,
  integer,
  nonNegative,
  object,
  oneOf,
  optional,
  type Resolved,
  resolveOptions,
} from '../core/options.js';
import { dropout } from '../ops/random.js';
import { currentRng } from '../ops/rng.js';
import { checkImage, checkShape, toChannelsFirst, toChannelsLast } from '../ops/shape.js';
import { Conv2d, resampleFilterRule } from './conv2d.js';
import { GroupNorm } from './group-norm.js';
import type { WeightInit } from './initial-weights.js';
import { Linear } from './linear.js';
import { Module } from './module.js';
import { UNetAttention } from './unet-attention.js';

/** Options of {@link UNetBlock}. */
export interface UNetBlockOptions {
  inChannels: number;
  outChannels: number;
  /** The width of the embedding. */
  embChannels: number;
  /** Doubles the resolution. Default: `false`. */
  up?: boolean;
  /** Halves the resolution. Default: `false`. */
  down?: boolean;
  /** Ends with self-attention. Default: `false`. */
  attention?: boolean;
  /** Default: as many as `channelsPerHead` allows. */
  numHeads?: number;
  /** Default: 64. */
  channelsPerHead?: number;
  /** Default: 0. */
  dropout?: number;
  /** Multiplies each sum with a skip path. Default: 1. */
  skipScale?: number;
  /** The group norms'. Default: 1e-5. */
  eps?: number;
  /** Default: `[1, 1]`. */
  resampleFilter?: readonly number[];
  /** Gives a resampling skip path a 1×1 convolution. Default: `false`. */
  resampleProj?: boolean;
  /**
   * Whether the embedding scales and shifts after the norm, or shifts before it. Default: `true`.
   */
  adaptiveScale?: boolean;
  /** For most layers. Default: `{}`. */
  init?: WeightInit;
  /** For the last layer of each branch. Default: `{ initWeight: 0 }`. */
  initZero?: WeightInit;
  /** For the queries, keys and values. Default: `init`. */
  initAttn?: WeightInit;
  /** Default: `silu`. */
  act?: FusedActivation;
}

type Absent = 'numHeads' | 'initAttn';

/** The residual block of the diffusion U-Nets, conditioned on an embedding. */
export class UNetBlock extends Module<Resolved<UNetBlockOptions, Absent>> {
  private readonly norm0: GroupNorm;
  private readonly conv0: Conv2d;
  private readonly affine: Linear;
  private readonly norm1: GroupNorm;
  private readonly conv1: Conv2d;
  private readonly skip?: Conv2d;
  private readonly attn?: UNetAttention;

  constructor(options: UNetBlockOptions) {
    super(
      resolveOptions<UNetBlockOptions, Absent>('UNetBlock', options, {
        inChannels: integer(),
        outChannels: integer(),
        embChannels: integer(),
        up: [flag(), false],
        down: [flag(), false],
        attention: [flag(), false],
        numHeads: optional(integer()),
        channelsPerHead: [integer(), 64],
        dropout: [fraction(), 0],
        skipScale: [finite(), 1],
        eps: [nonNegative(), 1e-5],
        resampleFilter: [resampleFilterRule(), [1, 1]],
        resampleProj: [flag(), false],
        adaptiveScale: [flag(), true],
        init: [object(), {}],
        initZero: [object(), { initWeight: 0 }],
        initAttn: optional(object()),
        act: [oneOf(ACTIVATIONS), 'silu'],
      }),
    );
    const { inChannels, outChannels, embChannels, up, down, resampleFilter } = this.options;
    const { adaptiveScale, eps, act, init, initZero, initAttn } = this.options;
    const entry = { inChannels, outChannels, up, down, resampleFilter, ...init };
    const outFeatures = adaptiveScale ? 2 * outChannels : outChannels;

    this.norm0 = this.addModule('norm0', new GroupNorm({ numChannels: inChannels, eps, act }));
    this.conv0 = this.addModule('conv0', new Conv2d({ ...entry, kernel: 3 }));
    this.affine = this.addModule(
      'affine',
      new Linear({ inFeatures: embChannels, outFeatures, ...init }),
    );
    // After an adaptive scale PhysicsNeMo applies SiLU, whatever `act` is.
    this.norm1 = this.addModule(
      'norm1',
      new GroupNorm({ numChannels: outChannels, eps, act: adaptiveScale ? 'silu' : act }),
    );
    this.conv1 = this.addModule(
      'conv1',
      new Conv2d({ inChannels: outChannels, outChannels, kernel: 3, ...initZero }),
    );
    if (inChannels !== outChannels || up || down) {
      const kernel = this.options.resampleProj || inChannels !== outChannels ? 1 : 0;
      this.skip = this.addModule('skip', new Conv2d({ ...entry, kernel }));
    }
    if (this.options.attention) {
      const { channelsPerHead, numHeads = Math.floor(outChannels / channelsPerHead) } =
        this.options;
      const attention = new UNetAttention({ outChannels, numHeads, eps, init, initZero, initAttn });
      this.attn = this.addModule('attn', attention);
    }
  }

  /**
   * @param x - `[batch, inChannels, height, width]`
   * @param emb - `[batch or 1, embChannels]`
   * @returns `[batch, outChannels, height', width']`
   */
  forward(x: tf.Tensor, emb: tf.Tensor): tf.Tensor {
    checkImage('UNetBlock', 'x', x, this.options.inChannels, 'inChannels');
    checkShape('UNetBlock', 'emb', emb, [[x.shape[0], 1], this.options.embChannels]);
    return tf.tidy(() => toChannelsFirst(this.forwardChannelsLast(toChannelsLast(x), emb)));
  }

  /** @internal The caller owns the intermediate tensors. */
  forwardChannelsLast(x: tf.Tensor, emb: tf.Tensor): tf.Tensor {
    const { skipScale: scale, dropout: rate } = this.options;
    let h = tf.tidy(() => this.condition(this.norm0.forwardChannelsLast(x), emb));
    if (this.training && rate > 0) h = dropout(h, rate, currentRng().nextKey());
    const residual = this.skip?.forwardChannelsLast(x) ?? x;
    h = this.conv1.forwardChannelsLast(h, { residual, scale });
    return this.attn?.forwardChannelsLast(h, scale) ?? h;
  }

  protected override renamedKeys(): Record<string, string> {
    return this.attn ? { 'norm2.': 'attn.norm.', 'qkv.': 'attn.qkv.', 'proj.': 'attn.proj.' } : {};
  }

  /**
   * `conv0` and `norm1`. The embedding goes into their biases, and costs no pass over the image.
   */
  private condition(x: tf.Tensor, emb: tf.Tensor): tf.Tensor {
    const { conv0, norm1 } = this;
    const rows = this.affine.forward(emb);
    const signal = emb.shape[0] === 1 ? tf.reshape(rows, [-1]) : rows;
    if (!this.options.adaptiveScale) {
      const bias = tf.add(signal, conv0.bias ?? 0);
      return norm1.forwardChannelsLast(conv0.forwardChannelsLast(x, { bias }));
    }
    const [change, shift] = tf.split(signal, 2, signal.rank - 1);
    const gain = tf.add(change, 1);
    const [weight, bias] = [tf.mul(norm1.weight, gain), tf.add(tf.mul(norm1.bias, gain), shift)];
    return norm1.forwardChannelsLast(conv0.forwardChannelsLast(x), weight, bias);
  }
}
