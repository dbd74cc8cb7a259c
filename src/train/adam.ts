import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import {
  checkValue,
  flag,
  fraction,
  isRecord,
  listOf,
  nonNegative,
  positive,
  resolveOptions,
  rule,
} from '../core/options.js';
import { heldVariable } from '../ops/shares.js';
import { adamStep } from '../ops/update.js';

/** The constants of Adam (Kingma and Ba 2015). */
export interface AdamOptions {
  /** The decay of the gradient's mean, and of its mean square. Default: `[0.9, 0.999]`. */
  betas?: readonly number[];
  /** Default: 1e-8. */
  eps?: number;
  /** Default: 0. */
  weightDecay?: number;
  /**
   * Whether the decay shrinks the weights, as in `torch.optim.AdamW`, or is added to the gradient,
   * as in `torch.optim.Adam`. Default: `true`.
   */
  decoupledWeightDecay?: boolean;
}

/** @internal What Adam remembers about one parameter. */
export interface Moments {
  steps: number;
  mean: tf.Tensor;
  square: tf.Tensor;
}

/** A copy of `parameters`, which must be variables. One that is shared appears once. */
export function distinctParameters(owner: string, parameters: unknown): tf.Variable[] {
  const variable = rule<tf.Variable>('a tf.Variable', (value) => value instanceof tf.Variable);
  return [
    ...new Set(checkValue(owner, 'parameters', parameters, listOf(variable, 0)).map(heldVariable)),
  ];
}

/**
 * Adam for a loop of your own, with PyTorch's arithmetic. `saveCheckpoint` keeps its state.
 *
 * @example
 * const optimizer = new Adam(net.parameters(), { learningRate: 0.01 });
 * tf.tidy(() => optimizer.step(tf.variableGrads(loss).grads));
 */
export class Adam {
  /** @internal */
  readonly parameters: readonly tf.Variable[];
  /** @internal */
  options: Required<AdamOptions>;
  /** @internal By the parameter's position. One that has had no gradient has no entry. */
  readonly moments = new Map<number, Moments>();
  private rate = 0;

  /** @param options - the constants, and the first `learningRate` (default: 1e-3) */
  constructor(
    parameters: readonly tf.Variable[],
    options: AdamOptions & { learningRate?: number } = {},
  ) {
    this.parameters = distinctParameters('Adam', parameters);
    const { learningRate, ...constants } = resolveOptions('Adam', options, {
      learningRate: [nonNegative(), 1e-3],
      betas: [listOf(fraction(), 2, 2), [0.9, 0.999]],
      eps: [positive(), 1e-8],
      weightDecay: [nonNegative(), 0],
      decoupledWeightDecay: [flag(), true],
    });
    this.options = constants;
    this.learningRate = learningRate;
  }

  /** That of the next step. It may be set at any time. */
  get learningRate(): number {
    return this.rate;
  }

  /** Takes effect at the next step. */
  set learningRate(rate: number) {
    this.rate = checkValue('Adam', 'learningRate', rate, nonNegative());
  }

  /**
   * Updates each trainable parameter that has a gradient. It may be called inside `tf.tidy`.
   *
   * @param gradients - the result of `tf.variableGrads`, or its `grads`. They stay the caller's.
   */
  step(gradients: tf.NamedTensorMap | { grads: tf.NamedTensorMap }): void {
    const given = checkValue('Adam.step', 'gradients', gradients, rule('an object', isRecord));
    const { grads } = given as { grads?: unknown };
    const named = (grads && !(grads instanceof tf.Tensor) ? grads : given) as tf.NamedTensorMap;
    const ordered = this.parameters.map(({ name, trainable }) =>
      trainable ? named[name] : undefined,
    );
    if (this.parameters.some((parameter) => heldVariable(parameter) !== parameter))
      throw new ArgumentError('Adam.step: its model was sharded later. Make it after fullyShard.');
    if (!ordered.some(Boolean)) {
      throw new ArgumentError(
        'Adam.step: none of the gradients is of its parameters. Pass the result of tf.variableGrads.',
      );
    }
    tf.tidy(() => this.update(ordered, tf.scalar(1)));
  }

  /**
   * @internal
   * @param gradients - by the parameter's position
   * @param scale - a scalar that multiplies them. With 0 no value changes, and `uncount` should
   * follow.
   */
  update(gradients: readonly (tf.Tensor | undefined)[], scale: tf.Tensor): void {
    const { betas, eps: epsilon, weightDecay, decoupledWeightDecay } = this.options;
    const [[beta1, beta2], { learningRate }] = [betas, this];
    const coupled = weightDecay > 0 && !decoupledWeightDecay;
    this.parameters.forEach((value, i) => {
      const gradient = gradients[i];
      if (!gradient) return;
      const before = this.moments.get(i) ?? {
        steps: 0,
        mean: tf.zerosLike(value),
        square: tf.zerosLike(value),
      };
      const steps = before.steps + 1;
      const [next, mean, square] = tf.tidy(() => {
        const push = coupled
          ? {
              gradient: tf.add(tf.mul(gradient, scale), tf.mul(value, weightDecay)),
              scale: tf.step(scale),
            }
          : { gradient, scale };
        return adamStep(
          { value, mean: before.mean, square: before.square, ...push },
          {
            beta1,
            beta2,
            epsilon,
            stepSize: learningRate / (1 - beta1 ** steps),
            squareCorrection: 1 / (1 - beta2 ** steps),
            decay: coupled ? 1 : 1 - learningRate * weightDecay,
          },
        );
      });
      value.assign(next);
      for (const spent of [next, before.mean, before.square]) spent.dispose();
      this.moments.set(i, { steps, mean: tf.keep(mean), square: tf.keep(square) });
    });
  }

  /** @internal Takes the last step, which had these gradients, out of the bias correction's count. */
  uncount(gradients: readonly (tf.Tensor | undefined)[]): void {
    for (const [i, moments] of this.moments) if (gradients[i]) moments.steps--;
  }

  /** Frees the moments. The parameters stay as they are. */
  dispose(): void {
    for (const { mean, square } of this.moments.values()) tf.dispose([mean, square]);
    this.moments.clear();
  }
}
