import * as tf from '@tensorflow/tfjs-core';
import { layerNorm } from '../ops/layer-norm.js';
import { Module } from './module.js';

/** Layer normalisation of the last axis, with the state of `torch.nn.LayerNorm`. */
export class LayerNorm extends Module {
  private readonly weight: tf.Variable;
  private readonly bias: tf.Variable;

  constructor(
    channels: number,
    private readonly epsilon = 1e-5,
  ) {
    super();
    this.weight = this.addParameter('weight', tf.ones([channels]));
    this.bias = this.addParameter('bias', tf.zeros([channels]));
  }

  /** `[..., channels]` to the same shape, plus `residual`. */
  forward(x: tf.Tensor, residual?: tf.Tensor): tf.Tensor {
    return layerNorm(x, this.weight, this.bias, { epsilon: this.epsilon, residual });
  }
}
