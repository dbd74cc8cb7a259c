import * as tf from '@tensorflow/tfjs-core';
import { linear } from '../ops/linear.js';
import { currentRng } from '../ops/rng.js';
import { symmetricUniform, xavierUniform } from './initial-weights.js';
import { Module } from './module.js';

// Linear layers whose weight `[outputs, inputs]` is computed from other parameters.
// Their callers check x, and own the intermediate tensors.

/** Each row has a direction and a separate length (Salimans and Kingma 2016). */
export class WeightNormLinear extends Module {
  private readonly direction: tf.Variable;
  private readonly length: tf.Variable;
  private readonly bias: tf.Variable;

  constructor(inputs: number, outputs: number) {
    super();
    this.direction = this.addParameter('weight', xavierUniform([outputs, inputs]));
    this.length = this.addParameter('weight_g', tf.ones([outputs, 1]));
    this.bias = this.addParameter('bias', tf.zeros([outputs]));
  }

  forward(x: tf.Tensor): tf.Tensor {
    const scale = tf.mul(this.length, tf.rsqrt(tf.sum(tf.square(this.direction), 1, true)));
    return linear(x, tf.mul(this.direction, scale), this.bias);
  }
}

/** Random weight factorisation (Wang et al. 2022): each row has a log-normal scale of its own. */
export class WeightFactLinear extends Module {
  private readonly bias: tf.Variable;
  private readonly scale: tf.Variable;
  private readonly rows: tf.Variable;

  constructor(inputs: number, outputs: number) {
    super();
    const scale = tf.tidy(() => tf.exp(tf.add(tf.mul(currentRng().normal([outputs, 1]), 0.1), 1)));
    this.bias = this.addParameter('bias', tf.zeros([outputs]));
    this.scale = this.addParameter('g', scale);
    this.rows = this.addParameter(
      'v',
      tf.tidy(() => tf.div(xavierUniform([outputs, inputs]), this.scale)),
    );
  }

  forward(x: tf.Tensor): tf.Tensor {
    return linear(x, tf.mul(this.scale, this.rows), this.bias);
  }
}

const FIRST_ITERATIONS = 15;

/** The weight is divided by an estimate of its largest singular value (Miyato et al. 2018). */
export class SpectralNormLinear extends Module {
  private readonly bias?: tf.Variable;
  private readonly weight: tf.Variable;
  private readonly left: tf.Variable;
  private readonly right: tf.Variable;

  constructor(inputs: number, outputs: number, bias: boolean) {
    super();
    const [bound, prefix] = [inputs ** -0.5, 'parametrizations.weight'];
    if (bias) this.bias = this.addParameter('bias', symmetricUniform([outputs], bound));
    this.weight = this.addParameter(
      `${prefix}.original`,
      symmetricUniform([outputs, inputs], bound),
    );
    this.left = this.addBuffer(`${prefix}.0._u`, tf.zeros([outputs]));
    this.right = this.addBuffer(`${prefix}.0._v`, currentRng().normal([inputs]));
    for (let i = 0; i < FIRST_ITERATIONS; i++) this.iterate();
  }

  forward(x: tf.Tensor): tf.Tensor {
    if (this.training) this.iterate();
    const largest = tf.sum(tf.mul(this.left, tf.sum(tf.mul(this.weight, this.right), 1)));
    return linear(x, tf.div(this.weight, largest), this.bias);
  }

  /** One step of power iteration. No gradient flows through an assignment. */
  private iterate(): void {
    const unit = (v: tf.Tensor) => tf.div(v, tf.maximum(tf.sqrt(tf.sum(tf.square(v))), 1e-12));
    tf.tidy(() => {
      this.left.assign(unit(tf.sum(tf.mul(this.weight, this.right), 1)));
      this.right.assign(unit(tf.sum(tf.mul(this.weight, tf.expandDims(this.left, 1)), 0)));
    });
  }
}
