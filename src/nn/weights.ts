import * as tf from '@tensorflow/tfjs-core';
import { linear, type LinearOptions } from '../ops/linear.js';
import { scaledNormal, symmetricUniform } from './initial-weights.js';
import { Module } from './module.js';

/** How {@link Weights} differ from those of a plain PyTorch layer. */
export interface WeightsOptions {
  /** Default: `true`. */
  bias?: boolean;
  /** For a transposed convolution, whose weight is `[in, out, ...taps]`. */
  transposed?: boolean;
  /** Starts with normal weights of this deviation, and no bias. */
  deviation?: number;
}

/**
 * The weight `[out, in, ...taps]` and the bias of a plain PyTorch linear layer or convolution, which
 * start as PyTorch's do. Its owner chooses the op.
 */
export class Weights extends Module {
  readonly weight: tf.Variable;
  readonly bias?: tf.Variable;

  constructor(shape: number[], { bias = true, transposed, deviation }: WeightsOptions = {}) {
    super();
    const bound = tf.util.sizeFromShape(shape.slice(1)) ** -0.5;
    const outputs = [shape[transposed ? 1 : 0]];
    this.weight = this.addParameter(
      'weight',
      deviation ? scaledNormal(shape, deviation) : symmetricUniform(shape, bound),
    );
    if (!bias) return;
    this.bias = this.addParameter(
      'bias',
      deviation ? tf.zeros(outputs) : symmetricUniform(outputs, bound),
    );
  }

  /** As a linear layer: `[..., in × taps]` to `[..., out]`. */
  forward(x: tf.Tensor, options?: LinearOptions): tf.Tensor {
    const { weight, bias } = this;
    if (weight.rank === 2) return linear(x, weight, bias, options);
    return tf.tidy(() => linear(x, tf.reshape(weight, [weight.shape[0], -1]), bias, options));
  }
}
