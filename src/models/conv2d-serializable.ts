import type * as tf from '@tensorflow/tfjs-core';
import { integer, resolveOptions } from '../core/options.js';
import { Conv2d } from '../nn/conv2d.js';
import { Module } from '../nn/module.js';
import { checkImage } from '../ops/shape.js';

/** Options of {@link Conv2dSerializable}. */
export interface Conv2dSerializableOptions {
  inChannels: number;
  outChannels: number;
  /** The side of the square kernel. */
  kernelSize: number;
}

/** One convolution as a model of its own: the simplest encoder of Stochastic Flow Matching. */
export class Conv2dSerializable extends Module<Conv2dSerializableOptions> {
  private readonly net: Conv2d;

  constructor(options: Conv2dSerializableOptions) {
    super(
      resolveOptions('Conv2dSerializable', options, {
        inChannels: integer(),
        outChannels: integer(),
        kernelSize: integer(),
      }),
    );
    const { inChannels, outChannels, kernelSize: kernel } = this.options;
    this.net = this.addModule('net', new Conv2d({ inChannels, outChannels, kernel }));
  }

  /** `[batch, inChannels, height, width]` to `[batch, outChannels, height, width]`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkImage('Conv2dSerializable', 'x', x, this.options.inChannels, 'inChannels');
    return this.net.forward(x);
  }
}
