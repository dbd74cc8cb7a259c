import * as tf from '@tensorflow/tfjs-core';
import { fraction, listOf, nonNegative, positive, resolveOptions } from '../core/options.js';
import { adamStep } from '../ops/update.js';

/** The constants of Adam (Kingma and Ba 2015). */
export interface AdamOptions {
  /** The decay of the gradient's mean, and of its mean square. Default: `[0.9, 0.999]`. */
  betas?: readonly number[];
  /** Default: 1e-8. */
  eps?: number;
  /** Decoupled from the gradient, as in AdamW. Default: 0. */
  weightDecay?: number;
}

/** What Adam remembers about one parameter. */
export interface Moments {
  steps: number;
  mean: tf.Tensor;
  square: tf.Tensor;
}

/** Adam, with the arithmetic of `torch.optim.AdamW`. */
export class Adam {
  readonly options: Required<AdamOptions>;
  /** By the parameter's position. One that has had no gradient has no entry. */
  readonly moments = new Map<number, Moments>();

  constructor(
    readonly parameters: readonly tf.Variable[],
    options: AdamOptions = {},
  ) {
    this.options = resolveOptions('Adam', options, {
      betas: [listOf(fraction(), 2, 2), [0.9, 0.999]],
      eps: [positive(), 1e-8],
      weightDecay: [nonNegative(), 0],
    });
  }

  /**
   * Updates each parameter that has a gradient.
   *
   * @param scale - a scalar that multiplies the gradients. With 0 no value changes, and
   * {@link uncount} should follow.
   */
  step(
    gradients: readonly (tf.Tensor | undefined)[],
    learningRate: number,
    scale: tf.Tensor,
  ): void {
    const { betas, eps: epsilon, weightDecay } = this.options;
    const [beta1, beta2] = betas;
    this.parameters.forEach((value, i) => {
      const gradient = gradients[i];
      if (!gradient) return;
      const before = this.moments.get(i) ?? {
        steps: 0,
        mean: tf.zerosLike(value),
        square: tf.zerosLike(value),
      };
      const steps = before.steps + 1;
      const [next, mean, square] = adamStep(
        { value, gradient, mean: before.mean, square: before.square, scale },
        {
          beta1,
          beta2,
          epsilon,
          stepSize: learningRate / (1 - beta1 ** steps),
          squareCorrection: 1 / (1 - beta2 ** steps),
          decay: 1 - learningRate * weightDecay,
        },
      );
      value.assign(next);
      for (const spent of [next, before.mean, before.square]) spent.dispose();
      this.moments.set(i, { steps, mean, square });
    });
  }

  /** Takes the last step, which had these gradients, out of the bias correction's count. */
  uncount(gradients: readonly (tf.Tensor | undefined)[]): void {
    for (const [i, moments] of this.moments) if (gradients[i]) moments.steps--;
  }

  dispose(): void {
    for (const { mean, square } of this.moments.values()) tf.dispose([mean, square]);
    this.moments.clear();
  }
}
