import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { positive, resolveOptions } from '../core/options.js';
import { lerp } from '../ops/update.js';
import { distinctParameters } from './adam.js';

/** An exponential moving average of the weights, which samples better than the last ones. */
export interface EmaOptions {
  /** In steps. */
  halfLife: number;
  /** Early on, the half-life is at most this share of the steps so far. Default: 0.05. */
  rampUp?: number;
}

/**
 * Keeps the moving average of some parameters, in a loop of your own.
 *
 * @example
 * const ema = new Ema(net.parameters(), { halfLife: 500 });
 */
export class Ema {
  /** @internal */
  readonly parameters: readonly tf.Variable[];
  /** @internal By the parameter's position. */
  averages: tf.Tensor[] = [];
  /** @internal */
  steps = 0;
  private swapped = false;
  private readonly options: Required<EmaOptions>;

  constructor(parameters: readonly tf.Variable[], options: EmaOptions) {
    this.parameters = distinctParameters('Ema', parameters);
    this.options = resolveOptions('ema', options, {
      halfLife: positive(),
      rampUp: [positive(), 0.05],
    });
    this.restart();
  }

  /** Takes in the parameters as they are now. Call it after each step of the optimizer. */
  update(): void {
    tf.tidy(() => this.updateIf(tf.scalar(1)));
  }

  /** Exchanges the parameters' values with their averages. Swap back before training on. */
  swap(): void {
    const current = this.parameters.map((parameter) => tf.clone(parameter));
    this.parameters.forEach((parameter, i) => parameter.assign(this.averages[i]));
    this.replace(current);
    this.swapped = !this.swapped;
  }

  /** @internal Counts a step, which changes the averages only if the scalar `taken` is above 0. */
  updateIf(taken: tf.Tensor): void {
    this.checkNotSwapped('Ema.update');
    const halfLife = Math.min(this.options.halfLife, ++this.steps * this.options.rampUp);
    const share = tf.tidy(() => tf.mul(tf.step(taken), 1 - 0.5 ** (1 / halfLife)));
    this.replace(this.averages.map((average, i) => lerp(average, this.parameters[i], share)));
    share.dispose();
  }

  /** @internal Goes on from `averages`, which it takes over, or else from the parameters. */
  restart(averages: tf.Tensor[] = this.parameters.map((x) => tf.clone(x)), steps = 0): void {
    this.replace(averages);
    [this.steps, this.swapped] = [steps, false];
  }

  /** @internal */
  checkNotSwapped(owner: string): void {
    if (!this.swapped) return;
    throw new ArgumentError(`${owner}: the models hold the averages. Call ema.swap() again first.`);
  }

  private replace(averages: tf.Tensor[]): void {
    for (const average of this.averages) average.dispose();
    this.averages = averages.map((average) => tf.keep(average));
  }

  /** Frees the averages. The parameters stay as they are. */
  dispose(): void {
    this.replace([]);
  }
}
