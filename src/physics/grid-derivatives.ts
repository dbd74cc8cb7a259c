import * as tf from '@tensorflow/tfjs-core';
import { checkValue, finite, oneOf, rule } from '../core/options.js';
import { RowMap } from '../ops/row-map.js';
import { checkShape } from '../ops/shape.js';
import { type Coefficient, Derivatives, perAxis, type Vector } from './derivatives.js';

/** One step for both axes, or `[dx, dy]`. */
export function spacingRule() {
  const step = rule<number>('a finite number other than 0', (n) => Number.isFinite(n) && n !== 0);
  return perAxis(step);
}

/** Throws unless these are arguments of `partial`. */
export function checkPartial(axis: number, times: number): void {
  checkValue('partial', 'axis', axis, oneOf([0, 1]));
  checkValue('partial', 'times', times, oneOf([1, 2]));
}

/** {@link Derivatives} of tensors `[..., height, width]`. It holds no tensors to dispose. */
export abstract class GridDerivatives extends Derivatives<tf.Tensor> {
  /** Zeroes masked cells without reading them. A product with 0 would let NaN through. */
  private readonly keep?: RowMap;

  protected constructor(
    private readonly owner: string,
    readonly height: number,
    readonly width: number,
    protected readonly mask?: Uint8Array,
  ) {
    super();
    const kept = mask && Int32Array.from(mask, (valid, cell) => (valid ? cell : -1));
    this.keep = kept && RowMap.gather(kept, kept.length);
  }

  /** The lengths `[dx, dy]` of the cells in a row. They are negative along an axis that descends. */
  abstract steps(row: number): Vector<number>;

  combine(
    fields: readonly Coefficient<tf.Tensor>[],
    formula: (...values: tf.Tensor[]) => tf.Tensor,
  ): tf.Tensor {
    return tf.tidy(() => {
      const values = fields.map((f) => {
        if (typeof f === 'number') return tf.scalar(checkValue(this.owner, 'a value', f, finite()));
        return f instanceof tf.Tensor && f.rank === 0 ? f : this.evaluate(f);
      });
      const result = formula(...values);
      const shape = [this.height, this.width];
      return this.evaluate(result.rank === 0 ? tf.add(result, tf.zeros(shape)) : result);
    });
  }

  evaluate(f: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const cells = this.cells(f);
      return tf.reshape(this.keep?.apply(cells) ?? cells, f.shape);
    });
  }

  /** The integral over the cells that are not masked: `[..., height, width]` to `[...]`. */
  integrate(f: tf.Tensor): tf.Tensor {
    const area = (row: number) => Math.abs(this.steps(row)[0] * this.steps(row)[1]);
    return tf.tidy(() => {
      const areas = Float32Array.from({ length: this.height }, (_, row) => area(row));
      return tf.sum(tf.mul(tf.sum(this.evaluate(f), -1), areas), -1);
    });
  }

  /** A field `[height, width]` that varies only from row to row. */
  byRow(value: (row: number) => number): tf.Tensor {
    const { height, width } = this;
    const values = new Float32Array(height * width);
    for (let row = 0; row < height; row++) values.fill(value(row), row * width, (row + 1) * width);
    return tf.tensor(values, [height, width]);
  }

  /** Checks a field, and folds it to `[batch, cells, 1]`. */
  protected cells(f: tf.Tensor): tf.Tensor {
    const leading = f instanceof tf.Tensor ? f.shape.slice(0, -2) : [];
    checkShape(this.owner, 'a field', f, [...leading, this.height, this.width]);
    const values = f.dtype === 'float32' ? f : tf.cast(f, 'float32');
    return tf.reshape(values, [-1, this.height * this.width, 1]);
  }
}
