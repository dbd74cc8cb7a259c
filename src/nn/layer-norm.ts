import * as tf from '@tensorflow/tfjs-core';
import { layerNorm } from '../ops/layer-norm.js';
import { Module } from './module.js';

/** The weight and bias of a PyTorch norm, which start at 1 and 0. */
export class NormWeights extends Module {
  readonly weight: tf.Variable;
  readonly bias: tf.Variable;

  constructor(channels: number) {
    super();
    this.weight = this.addParameter('weight', tf.ones([channels]));
    this.bias = this.addParameter('bias', tf.zeros([channels]));
  }
}

/** Layer normalisation of the last axis, with the state of `torch.nn.LayerNorm`. */
export class LayerNorm extends NormWeights {
  constructor(
    channels: number,
    private readonly epsilon = 1e-5,
  ) {
    super(channels);
  }

  /** `[..., channels]` to the same shape, plus `residual`. */
  forward(x: tf.Tensor, residual?: tf.Tensor): tf.Tensor {
    return layerNorm(x, this.weight, this.bias, { epsilon: this.epsilon, residual });
  }
}
