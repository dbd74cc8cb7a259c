import * as tf from '@tensorflow/tfjs-core';
import { positive, resolveOptions } from '../core/options.js';
import { lerp } from '../ops/update.js';

/** An exponential moving average of the weights, which samples better than the last ones. */
export interface EmaOptions {
  /** In steps. */
  halfLife: number;
  /** Early on, the half-life is at most this share of the steps so far. Default: 0.05. */
  rampUp?: number;
}

/** Keeps the moving average of some parameters. */
export class Ema {
  /** By the parameter's position. */
  averages: tf.Tensor[];
  private readonly options: Required<EmaOptions>;

  constructor(
    private readonly parameters: readonly tf.Variable[],
    options: EmaOptions,
  ) {
    this.options = resolveOptions('ema', options, {
      halfLife: positive(),
      rampUp: [positive(), 0.05],
    });
    this.averages = parameters.map((parameter) => tf.clone(parameter));
  }

  /** Takes in the parameters as they are after `steps` steps, if the scalar `taken` is above 0. */
  update(steps: number, taken: tf.Tensor): void {
    const halfLife = Math.min(this.options.halfLife, steps * this.options.rampUp);
    const share = tf.tidy(() => tf.mul(tf.step(taken), 1 - 0.5 ** (1 / halfLife)));
    this.replace(this.averages.map((average, i) => lerp(average, this.parameters[i], share)));
    share.dispose();
  }

  /** Exchanges the parameters' values with their averages. */
  swap(): void {
    const current = this.parameters.map((parameter) => tf.clone(parameter));
    this.parameters.forEach((parameter, i) => parameter.assign(this.averages[i]));
    this.replace(current);
  }

  /** Takes ownership of `averages`. */
  replace(averages: tf.Tensor[]): void {
    for (const average of this.averages) average.dispose();
    this.averages = averages;
  }

  dispose(): void {
    this.replace([]);
  }
}
