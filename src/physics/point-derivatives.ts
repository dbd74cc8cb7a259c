import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { callback, checkValue, finite } from '../core/options.js';
import { checkShape } from '../ops/shape.js';
import { type Coefficient, Derivatives, type Vector } from './derivatives.js';
import { checkPartial } from './grid-derivatives.js';

/** Points `[count, 2 or 3]` to values `[count]` or `[count, 1]`, each from its own point alone. */
export type PointField = (points: tf.Tensor) => tf.Tensor;

const NAME = 'PointDerivatives';

function valuesAt(f: PointField, points: tf.Tensor): tf.Tensor {
  const values = checkValue(NAME, 'a field', f, callback<PointField>())(points);
  const [count] = points.shape;
  const isColumn = values instanceof tf.Tensor && values.rank === 2;
  checkShape(NAME, "a field's result", values, isColumn ? [count, 1] : [count]);
  return tf.reshape(values, [count]);
}

function derivative(f: PointField, column: number): PointField {
  // The term that is 0 lets a field ignore its points, as the slope of a plane does.
  const total = (p: tf.Tensor) => tf.add(tf.sum(valuesAt(f, p)), tf.sum(tf.mul(p, 0)));
  return (points) =>
    tf.tidy(() => {
      const slopes = tf.grad(total)(tf.clone(points));
      return tf.reshape(tf.slice(slopes, [0, column], [-1, 1]), [-1]);
    });
}

/**
 * Derivatives of functions of points, such as networks, by automatic differentiation. Operators
 * give new functions, and `evaluate` gives their values `[count]`, with gradients for the weights.
 *
 * @example
 * const d = new PointDerivatives(points);
 * d.evaluate(d.laplacian((p) => net.forward(p)));
 */
export class PointDerivatives extends Derivatives<PointField> {
  /** @param points - `[count, 2]` for x and y, or `[count, 3]` with time last. They stay yours. */
  constructor(readonly points: tf.Tensor) {
    super();
    checkShape(NAME, 'points', points, ['count', [2, 3]]);
  }

  partial(f: PointField, axis: 0 | 1, times: 1 | 2 = 1): PointField {
    checkPartial(axis, times);
    return derivative(times === 2 ? derivative(f, axis) : f, axis);
  }

  /** ∂f/∂t. */
  rate(f: PointField): PointField {
    if (this.points.shape[1] === 3) return derivative(f, 2);
    throw new ArgumentError(`${NAME}: rate needs points [count, 3], with time in the last column.`);
  }

  surfaceGradient(level: PointField): Vector<PointField> {
    return this.gradient(level);
  }

  combine(
    fields: readonly Coefficient<PointField>[],
    formula: (...values: tf.Tensor[]) => tf.Tensor,
  ): PointField {
    return (points) =>
      tf.tidy(() => {
        const values = fields.map((f) => {
          if (typeof f === 'number') return tf.scalar(checkValue(NAME, 'a value', f, finite()));
          return f instanceof tf.Tensor && f.rank === 0 ? f : valuesAt(f as PointField, points);
        });
        const result = formula(...values);
        return result.rank === 0 ? tf.add(result, tf.zeros([points.shape[0]])) : result;
      });
  }

  evaluate(f: PointField): tf.Tensor {
    return tf.tidy(() => valuesAt(f, this.points));
  }
}
