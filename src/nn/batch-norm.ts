import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { Module } from './module.js';

const MOMENTUM = 0.1;
const EPSILON = 1e-5;

/** Batch normalisation of the last axis, with the state and defaults of `torch.nn.BatchNorm1d`. */
export class BatchNorm extends Module {
  private readonly weight: tf.Variable;
  private readonly bias: tf.Variable;
  private readonly mean: tf.Variable;
  private readonly variance: tf.Variable;
  private readonly batches: tf.Variable;

  constructor(private readonly features: number) {
    super();
    this.weight = this.addParameter('weight', tf.ones([features]));
    this.bias = this.addParameter('bias', tf.zeros([features]));
    this.mean = this.addBuffer('running_mean', tf.zeros([features]));
    this.variance = this.addBuffer('running_var', tf.ones([features]));
    this.batches = this.addBuffer('num_batches_tracked', tf.scalar(0, 'int32'));
  }

  /** `[..., features]` to the same shape. The caller owns the intermediate tensors. */
  forward(x: tf.Tensor): tf.Tensor {
    const { mean, variance } = this.training ? this.observe(x) : this.running();
    const scale = tf.mul(this.weight, tf.rsqrt(tf.add(variance, EPSILON)));
    return tf.add(tf.mul(tf.sub(x, mean), scale), this.bias);
  }

  private running() {
    return { mean: this.mean, variance: this.variance };
  }

  /** The batch's moments, which also move the running ones. */
  private observe(x: tf.Tensor) {
    const count = x.size / this.features;
    if (count < 2) {
      throw new ShapeError(
        `Batch norm needs two samples or more to train, but x is ${show(x.shape)}.`,
      );
    }
    const moments = tf.moments(tf.reshape(x, [count, this.features]), 0);
    const follow = (running: tf.Variable, value: tf.Tensor) =>
      running.assign(tf.add(tf.mul(running, 1 - MOMENTUM), tf.mul(value, MOMENTUM)));
    follow(this.mean, moments.mean);
    follow(this.variance, tf.mul(moments.variance, count / (count - 1)));
    this.batches.assign(tf.add(this.batches, tf.scalar(1, 'int32')));
    return moments;
  }
}
