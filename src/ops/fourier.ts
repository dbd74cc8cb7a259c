import * as tf from '@tensorflow/tfjs-core';
import type { FourierPlan, Samples } from '../backend/fused-kernels.js';
import { ArgumentError } from '../core/errors.js';
import { rootsOfUnity } from '../core/roots-of-unity.js';
import { chain } from './chain.js';
import { type Attrs, type GradientRule, hasKernel, runKernel } from './fused.js';
import { checkShape } from './shape.js';

/** The transform as a matrix `[from × its parts, to × its parts]`. */
function matrixOf({ length, sign, from, to }: FourierPlan): tf.Tensor {
  const roots = rootsOfUnity(length, sign);
  const [rows, columns] = [from, to].map(({ positions, parts }) => positions.length * parts);
  const values = new Float32Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    const [i, p] = [Math.floor(row / from.parts), row % from.parts];
    for (let column = 0; column < columns; column++) {
      const j = Math.floor(column / to.parts);
      const q = column % to.parts;
      const root = roots[2 * ((from.positions[i] * to.positions[j]) % length) + (p ^ q)];
      values[row * columns + column] = (p > q ? -root : root) * from.weights[i] * to.weights[j];
    }
  }
  return tf.tensor(values, [rows, columns]);
}

function compose(x: tf.Tensor, plan: FourierPlan): tf.Tensor {
  const [outer, entries, middle, parts, channels] = (x as tf.Tensor5D).shape;
  const signals = tf.reshape(tf.transpose(x, [0, 2, 4, 1, 3]), [-1, entries * parts]);
  const shape = [outer, middle, channels, plan.to.positions.length, plan.to.parts];
  return tf.transpose(tf.reshape(tf.matMul(signals, matrixOf(plan)), shape), [0, 3, 1, 4, 2]);
}

const gradient: GradientRule<Attrs<'NemoFourier'>> = {
  inputs: [],
  backward(dy, _, { plan: { length, sign, from, to } }) {
    const plan: FourierPlan = { length, sign: sign > 0 ? -1 : 1, from: to, to: from };
    return { x: () => runKernel('NemoFourier', { x: dy }, { plan }, gradient) };
  },
};

/** Transforms one axis of `[batch, ...sizes, parts, channels]`. */
export function transformAxis(x: tf.Tensor, axis: number, plan: FourierPlan): tf.Tensor {
  const { sizeFromShape } = tf.util;
  const [outer, middle] = [x.shape.slice(0, axis), x.shape.slice(axis + 1, -2)].map(sizeFromShape);
  const folded = tf.reshape(x, [outer, x.shape[axis], middle, ...x.shape.slice(-2)]);
  const y = hasKernel('NemoFourier')
    ? runKernel('NemoFourier', { x: folded }, { plan }, gradient)
    : compose(folded, plan);
  return tf.reshape(y, x.shape.with(axis, plan.to.positions.length).with(-2, plan.to.parts));
}

/** `count` integers from `start` on. */
export const modeRange = (start: number, count: number) =>
  Array.from({ length: count }, (_, i) => start + i);

/**
 * The Fourier transform of real, channels-last fields with any number of axes of any length, and
 * its inverse. Both are orthonormal. They can leave modes out, which saves most of their work.
 */
export class RealFourier {
  private readonly axes: { space: Samples; analysis: Samples; synthesis: Samples }[];

  /**
   * @param modes - for each axis, the indices to keep. The last axis has those up to half its size.
   * Default: all. An index that is listed twice is also added twice by the inverse.
   */
  constructor(
    readonly sizes: readonly number[],
    readonly modes: readonly (readonly number[])[] = sizes.map((size, d) =>
      modeRange(0, d === sizes.length - 1 ? (size >> 1) + 1 : size),
    ),
  ) {
    this.axes = sizes.map((size, d) => {
      const halved = d === sizes.length - 1;
      const most = halved ? size >> 1 : size - 1;
      if (!modes[d].every((k) => Number.isInteger(k) && k >= 0 && k <= most)) {
        throw new ArgumentError(`RealFourier: an axis of ${size} has the modes from 0 to ${most}.`);
      }
      const samples = (at: readonly number[], parts: 1 | 2, weight: (k: number) => number) => ({
        positions: Int32Array.from(at),
        weights: Float32Array.from(at, weight),
        parts,
      });
      // On the halved axis a mode also stands for its conjugate, unless it is its own.
      const copies = (k: number) => (halved && (2 * k) % size !== 0 ? 2 : 1);
      return {
        space: samples(modeRange(0, size), halved ? 1 : 2, () => size ** -0.5),
        analysis: samples(modes[d], 2, () => 1),
        synthesis: samples(modes[d], 2, copies),
      };
    });
  }

  /** `[batch, ...sizes, channels]` to `[batch, ...modes, 2, channels]`: real, then imaginary. */
  forward(x: tf.Tensor): tf.Tensor {
    checkShape('RealFourier', 'x', x, ['batch', ...this.sizes, 'channels']);
    return tf.tidy(() => this.analyse(tf.reshape(x, x.shape.toSpliced(-1, 0, 1))));
  }

  /** `[batch, ...modes, 2, channels]` to `[batch, ...sizes, channels]`. Other modes count as 0. */
  inverse(spectrum: tf.Tensor): tf.Tensor {
    const counts = this.modes.map(({ length }) => length);
    checkShape('RealFourier', 'spectrum', spectrum, ['batch', ...counts, 2, 'channels']);
    return tf.tidy(() => {
      const x = this.synthesise(spectrum);
      return tf.reshape(x, x.shape.toSpliced(-2, 1));
    });
  }

  /** @internal `[batch, ...sizes, ...others, 1, channels]` to `[batch, ...modes, ...others, 2, channels]`. */
  analyse(x: tf.Tensor): tf.Tensor {
    return chain([...this.axes.entries()].reverse(), x, ([d, { space, analysis }], y) =>
      transformAxis(y, d + 1, { length: this.sizes[d], sign: -1, from: space, to: analysis }),
    );
  }

  /** @internal The inverse of `analyse`. */
  synthesise(spectrum: tf.Tensor): tf.Tensor {
    return chain([...this.axes.entries()], spectrum, ([d, { space, synthesis }], y) =>
      transformAxis(y, d + 1, { length: this.sizes[d], sign: 1, from: synthesis, to: space }),
    );
  }
}
