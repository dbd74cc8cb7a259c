import * as tf from '@tensorflow/tfjs-core';
import type { SparseRows } from '../backend/fused-kernels.js';
import { ArgumentError } from '../core/errors.js';
import { type GradientRule, hasKernel, runKernel } from './fused.js';
import { checkShape } from './shape.js';

/** The entries of a sparse matrix, in any order. */
export interface Entries {
  targets: ArrayLike<number>;
  sources: ArrayLike<number>;
  /** Default: all 1. */
  weights?: ArrayLike<number>;
}

/** A source row and its weight. */
export type Term = readonly [source: number, weight: number];

const gradient: GradientRule<{ matrix: SparseRows }> = {
  inputs: [],
  backward: (dy, _, { matrix }) => ({
    x: () => (matrix as RowMap).transposed().apply(dy),
    residual: () => tf.clone(dy),
  }),
};

/**
 * A fixed linear map between rows of channels: each row of the result is a weighted sum of some
 * rows of the input. Gathers, segment sums, face padding, windows and regridding are all this, and
 * so are their gradients. It holds no tensors, and needs no disposing.
 */
export class RowMap implements SparseRows {
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly weights?: Float32Array;
  /** Whether each row of the result is a copy of one row, which `columns` then lists. */
  readonly isGather: boolean;
  private adjoint?: RowMap;

  /** From `inputs` rows to `outputs` rows. */
  constructor(
    readonly inputs: number,
    readonly outputs: number,
    { targets, sources, weights }: Entries,
  ) {
    const starts = (this.starts = new Int32Array(outputs + 1));
    for (let e = 0; e < targets.length; e++) {
      // The kernels check no bounds.
      if (!(sources[e] >= 0 && sources[e] < inputs && targets[e] >= 0 && targets[e] < outputs)) {
        throw new ArgumentError(
          `Row ${sources[e]} of ${inputs} cannot go to row ${targets[e]} of ${outputs}.`,
        );
      }
      starts[targets[e] + 1]++;
    }
    for (let row = 0; row < outputs; row++) starts[row + 1] += starts[row];
    this.isGather = !weights && starts.every((start, row) => start === row);
    this.columns = new Int32Array(targets.length);
    this.weights = weights && new Float32Array(targets.length);
    const next = starts.slice();
    for (let e = 0; e < targets.length; e++) {
      const at = next[targets[e]]++;
      this.columns[at] = sources[e];
      if (this.weights && weights) this.weights[at] = weights[e];
    }
  }

  /** Row i of the result is row `indices[i]` of the input, or zeros if that is -1. */
  static gather(indices: Int32Array, inputs: number): RowMap {
    const targets = indices.map((_, i) => i).filter((i) => indices[i] !== -1);
    return new RowMap(inputs, indices.length, { targets, sources: targets.map((i) => indices[i]) });
  }

  /** Row s of the result is the sum, or mean, of the input's rows whose segment is s. */
  static segments(segments: Int32Array, count: number, reduction: 'sum' | 'mean'): RowMap {
    const sizes = new Int32Array(count);
    for (const segment of segments) sizes[segment]++;
    const weights =
      reduction === 'mean' ? Float32Array.from(segments, (s) => 1 / sizes[s]) : undefined;
    const sources = segments.map((_, i) => i);
    return new RowMap(segments.length, count, { targets: segments, sources, weights });
  }

  /** Row i of the result is the sum of `termsOf(i)`. */
  static of(inputs: number, outputs: number, termsOf: (row: number) => readonly Term[]): RowMap {
    const [targets, sources, weights]: number[][] = [[], [], []];
    for (let row = 0; row < outputs; row++) {
      for (const [source, weight] of termsOf(row)) {
        targets.push(row);
        sources.push(source);
        weights.push(weight);
      }
    }
    return new RowMap(inputs, outputs, { targets, sources, weights });
  }

  /** The map that carries gradients back. For a permutation, it is the inverse. */
  transposed(): RowMap {
    const { columns: targets, weights } = this;
    this.adjoint ??= new RowMap(this.outputs, this.inputs, {
      targets,
      sources: this.rows(),
      weights,
    });
    this.adjoint.adjoint = this;
    return this.adjoint;
  }

  /** `[batch, inputs, channels]` to `[batch, outputs, channels]`, plus `residual` of that shape. */
  apply(x: tf.Tensor, residual?: tf.Tensor): tf.Tensor {
    checkShape('RowMap', 'x', x, ['batch', this.inputs, 'channels']);
    const shape = x.shape.with(1, this.outputs);
    if (residual) checkShape('RowMap', 'residual', residual, shape);
    if (hasKernel('NemoMixRows')) {
      return runKernel(
        'NemoMixRows',
        { x, ...(residual && { residual }) },
        { matrix: this },
        gradient,
      );
    }
    // The stock gradient of a gather is quadratic.
    const op = tf.customGrad((input) => ({
      value: this.compose(input as tf.Tensor),
      gradFunc: (dy: tf.Tensor) => this.transposed().apply(dy),
    }));
    return tf.tidy(() => (residual ? tf.add(op(x), residual) : op(x)));
  }

  /** The row of each entry. */
  private rows(): Int32Array {
    const rows = new Int32Array(this.columns.length);
    for (let row = 0; row < this.outputs; row++)
      rows.fill(row, this.starts[row], this.starts[row + 1]);
    return rows;
  }

  private compose(x: tf.Tensor): tf.Tensor {
    const [batch, , channels] = (x as tf.Tensor3D).shape;
    const count = this.columns.length;
    if (count * x.size === 0) return tf.zeros([batch, this.outputs, channels]);
    const table = tf.reshape(tf.transpose(x, [1, 0, 2]), [this.inputs, batch * channels]);
    const picked = tf.gather(table, tf.tensor1d(this.columns, 'int32'));
    const terms = this.weights ? tf.mul(picked, tf.tensor(this.weights, [count, 1])) : picked;
    const rows = tf.tensor(this.rows(), [count, 1], 'int32');
    const sums = tf.scatterND(rows, terms, [this.outputs, batch * channels]);
    return tf.transpose(tf.reshape(sums, [this.outputs, batch, channels]), [1, 0, 2]);
  }
}
