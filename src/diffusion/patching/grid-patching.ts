import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../../core/errors.js';
import { integer, resolveOptions } from '../../core/options.js';
import { checkShape } from '../../ops/shape.js';
import { Patching2D, type PatchingOptions, patchingRules } from './patching.js';
import { coverage, overlapAdd, type Pair, windowOf, windowsOf } from './windows.js';

const OWNER = 'GridPatching2D';

/**
 * Options of {@link GridPatching2D}. Neighbouring patches share `overlapPix + boundaryPix` cells.
 */
export interface GridPatching2DOptions extends PatchingOptions {
  /** Default: 0. */
  overlapPix?: number;
  /** The image is also mirrored by this much at its top and left. Default: 0. */
  boundaryPix?: number;
}

/** Extends an axis to `length`, `before` of it at the front, by mirroring about its end cells. */
function mirror(x: tf.Tensor, axis: number, before: number, length: number): tf.Tensor {
  const part = (from: tf.Tensor, start: number, count: number) =>
    tf.slice(
      from,
      from.shape.map((_, d) => (d === axis ? start : 0)),
      from.shape.with(axis, count),
    );
  const size = x.shape[axis];
  const period = size > 2 ? tf.concat([x, tf.reverse(part(x, 1, size - 2), axis)], axis) : x;
  const first = (period.shape[axis] - (before % period.shape[axis])) % period.shape[axis];
  const periods = new Array<tf.Tensor>(Math.ceil((first + length) / period.shape[axis])).fill(
    period,
  );
  return part(tf.concat(periods, axis), first, length);
}

/** Patches on a regular grid, as PhysicsNeMo cuts them. It holds all of them at once. */
export class GridPatching2D extends Patching2D<Required<GridPatching2DOptions>> {
  /** Along each axis of the mirrored image. */
  private readonly starts: number[][];

  constructor(options: GridPatching2DOptions) {
    super(
      OWNER,
      resolveOptions(OWNER, options, {
        ...patchingRules(),
        overlapPix: [integer(0), 0],
        boundaryPix: [integer(0), 0],
      }),
    );
    const { imgShape, patchShape, overlapPix, boundaryPix } = this.options;
    const least = overlapPix + 2 * boundaryPix;
    if (Math.min(...patchShape) <= least) {
      throw new ArgumentError(
        `${OWNER}: patchShape ${show(patchShape)} must exceed overlapPix + 2 × boundaryPix, ${least}.`,
      );
    }
    this.starts = patchShape.map((side, d) => {
      const stride = side - overlapPix - boundaryPix;
      return Array.from({ length: Math.ceil(imgShape[d] / stride) }, (_, i) => i * stride);
    });
  }

  /** The number of patches in each image. */
  get patchNum(): number {
    return this.starts[0].length * this.starts[1].length;
  }

  /**
   * The inverse of `apply`: averages overlapping patches into `[batchSize, channels, ...imgShape]`.
   */
  fuse(input: tf.Tensor, batchSize: number): tf.Tensor {
    checkShape(OWNER, 'input', input, [this.patchNum * batchSize, 'channels', ...this.size]);
    const { imgShape, boundaryPix } = this.options;
    const [rows, columns] = this.starts;
    const [down, across] = this.starts.map((starts, d) =>
      coverage(starts, new Array<number>(this.size[d]).fill(1), this.paddedLength(d)),
    );
    return tf.tidy(() => {
      const patch = (i: number) => tf.slice(input, i * batchSize, batchSize);
      const sum = overlapAdd(columns, 3, (x) =>
        overlapAdd(rows, 2, (y) => patch(x * rows.length + y)),
      );
      const mean = tf.div(sum, tf.outerProduct(down, across));
      return windowOf(mean, [boundaryPix, boundaryPix], [imgShape[0], imgShape[1]]);
    });
  }

  /** @internal */
  protected cut(input: tf.Tensor): tf.Tensor {
    const [rows, columns] = this.starts;
    const padded = [0, 1].reduce(
      (x, d) => mirror(x, 2 + d, this.options.boundaryPix, this.paddedLength(d)),
      input,
    );
    // Column by column, as in PhysicsNeMo.
    return windowsOf(
      padded,
      columns.flatMap((x) => rows.map((y): Pair => [y, x])),
      this.size,
    );
  }

  private paddedLength(d: number): number {
    return Math.max(...this.starts[d]) + this.size[d];
  }
}
