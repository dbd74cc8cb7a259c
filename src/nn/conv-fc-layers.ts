import * as tf from '@tensorflow/tfjs-core';
import { integer, resolveOptions } from '../core/options.js';
import { linear } from '../ops/linear.js';
import { checkShape } from '../ops/shape.js';
import { type ActivatedOptions, activatedRules, ConvFCLayer } from './activated-layer.js';
import { symmetricUniform, xavierUniform } from './initial-weights.js';
import { Module } from './module.js';

/** The channels of a layer that acts on each point alone. */
export interface ChannelOptions {
  inChannels: number;
  outChannels: number;
}

/** Options of {@link Conv2dFCLayer}, {@link Conv3dFCLayer} and {@link ConvNdFCLayer}. */
export interface ConvFCLayerOptions extends ChannelOptions, ActivatedOptions {}

/** Options of {@link Conv1dFCLayer}. */
export interface Conv1dFCLayerOptions extends ActivatedOptions {
  inFeatures: number;
  outFeatures: number;
}

/** A convolution of kernel size 1, whose weight has one axis of length 1 for each of `axes`. */
class Pointwise extends Module {
  readonly weight: tf.Variable;
  readonly bias: tf.Variable;

  constructor({ inChannels, outChannels }: ChannelOptions, axes: number, init: 'xavier' | 'torch') {
    super();
    const shape = [outChannels, inChannels, ...new Array<number>(axes).fill(1)];
    const [xavier, bound] = [init === 'xavier', inChannels ** -0.5];
    this.weight = this.addParameter(
      'weight',
      xavier ? xavierUniform(shape) : symmetricUniform(shape, bound),
    );
    this.bias = this.addParameter(
      'bias',
      xavier ? tf.zeros([outChannels]) : symmetricUniform([outChannels], bound),
    );
  }

  /** @param axes - the names of x's spatial axes. Default: any number of them. */
  forward(owner: string, x: tf.Tensor, axes?: string[]): tf.Tensor {
    const [outputs, inputs] = this.weight.shape;
    const spatial = axes ?? new Array<string>(Math.max(0, (x?.rank ?? 0) - 2)).fill('size');
    checkShape(owner, 'x', x, ['batch', inputs, ...spatial]);
    return tf.tidy(() => {
      const points = tf.util.sizeFromShape(x.shape.slice(2));
      const rows = tf.transpose(tf.reshape(x, [x.shape[0], inputs, points]), [0, 2, 1]);
      const y = linear(rows, tf.reshape(this.weight, [outputs, inputs]), this.bias);
      return tf.reshape(tf.transpose(y, [0, 2, 1]), x.shape.with(1, outputs));
    });
  }
}

const channelRules = () => ({ inChannels: integer(), outChannels: integer() });

const resolve = (owner: string, options: ConvFCLayerOptions) =>
  resolveOptions<ConvFCLayerOptions, keyof ActivatedOptions>(owner, options, {
    ...channelRules(),
    ...activatedRules(),
  });

/** A fully connected layer over the channels of a signal. */
export class Conv1dFCLayer extends ConvFCLayer<Conv1dFCLayerOptions> {
  private readonly conv: Pointwise;

  constructor(options: Conv1dFCLayerOptions) {
    const rules = { inFeatures: integer(), outFeatures: integer(), ...activatedRules() };
    super(
      resolveOptions<Conv1dFCLayerOptions, keyof ActivatedOptions>('Conv1dFCLayer', options, rules),
    );
    const channels = { inChannels: options.inFeatures, outChannels: options.outFeatures };
    this.conv = this.addModule('conv', new Pointwise(channels, 1, 'xavier'));
  }

  /** `[batch, inFeatures, length]` to `[batch, outFeatures, length]`. */
  forward(x: tf.Tensor): tf.Tensor {
    return tf.tidy(() => this.applyActivation(this.conv.forward('Conv1dFCLayer', x, ['length'])));
  }
}

/** A fully connected layer over the channels of an image. Its bias is not trained. */
export class Conv2dFCLayer extends ConvFCLayer<ConvFCLayerOptions> {
  private readonly conv: Pointwise;

  constructor(options: ConvFCLayerOptions) {
    super(resolve('Conv2dFCLayer', options));
    this.conv = this.addModule('conv', new Pointwise(options, 2, 'xavier'));
    // Frozen in PhysicsNeMo, in this layer alone.
    this.conv.bias.trainable = false;
  }

  /** `[batch, inChannels, height, width]` to `[batch, outChannels, height, width]`. */
  forward(x: tf.Tensor): tf.Tensor {
    const axes = ['height', 'width'];
    return tf.tidy(() => this.applyActivation(this.conv.forward('Conv2dFCLayer', x, axes)));
  }
}

/** A fully connected layer over the channels of a volume. */
export class Conv3dFCLayer extends ConvFCLayer<ConvFCLayerOptions> {
  private readonly conv: Pointwise;

  constructor(options: ConvFCLayerOptions) {
    super(resolve('Conv3dFCLayer', options));
    this.conv = this.addModule('conv', new Pointwise(options, 3, 'xavier'));
  }

  /** `[batch, inChannels, depth, height, width]` to the same with `outChannels`. */
  forward(x: tf.Tensor): tf.Tensor {
    const axes = ['depth', 'height', 'width'];
    return tf.tidy(() => this.applyActivation(this.conv.forward('Conv3dFCLayer', x, axes)));
  }
}

/** A fully connected layer over the channels of a field with any number of axes. */
export class ConvNdFCLayer extends ConvFCLayer<ConvFCLayerOptions> {
  private readonly conv: Pointwise;

  constructor(options: ConvFCLayerOptions) {
    super(resolve('ConvNdFCLayer', options));
    this.conv = this.addModule('conv.conv', new Pointwise(options, 1, 'xavier'));
  }

  /** `[batch, inChannels, ...]` to `[batch, outChannels, ...]`. */
  forward(x: tf.Tensor): tf.Tensor {
    return tf.tidy(() => this.applyActivation(this.conv.forward('ConvNdFCLayer', x)));
  }
}

/** A convolution of kernel size 1 over any number of axes, which starts as PyTorch's do. */
export class ConvNdKernel1Layer extends Module<ChannelOptions> {
  private readonly conv: Pointwise;

  constructor(options: ChannelOptions) {
    super(resolveOptions('ConvNdKernel1Layer', options, channelRules()));
    this.conv = this.addModule('conv', new Pointwise(options, 1, 'torch'));
  }

  /** `[batch, inChannels, ...]` to `[batch, outChannels, ...]`. */
  forward(x: tf.Tensor): tf.Tensor {
    return this.conv.forward('ConvNdKernel1Layer', x);
  }
}
