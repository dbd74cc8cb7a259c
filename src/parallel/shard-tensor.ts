import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { checkValue, integer } from '../core/options.js';
import { modeRange } from '../ops/fourier.js';
import { indexedAllToAllV, picked } from './collectives.js';
import { axisOf, checkSizes } from './exchange.js';
import {
  gatherFromParallelRegion,
  reduceFromParallelRegion,
  scatterToParallelRegion,
} from './mappings.js';
import {
  gatherNumbers,
  type GroupLike,
  groupOf,
  offsetOf,
  type ProcessGroup,
  splitSizes,
} from './process-group.js';

/** Options of {@link ShardTensor}. */
export interface ShardTensorOptions {
  /** The axis that is shared out. Default: -2, the rows. */
  dim?: number;
  /** Default: all ranks. */
  group?: GroupLike;
}

/**
 * A field of which each rank holds a band. Its methods are collective and differentiable. Mark the modules
 * that work on it with `markModuleAsShared`. Like any op, they make tensors: call them in `tf.tidy`.
 *
 * @example
 * const loss = ShardTensor.scatter(x).convolve((band) => conv.forward(band), 1).map(tf.square).mean();
 */
export class ShardTensor {
  /** The axis that is shared out, from 0. */
  readonly dim: number;
  readonly group: ProcessGroup;
  /** Each rank's length along it. Any may be 0. */
  readonly sizes: readonly number[];

  /** Without `sizes`, the ranks are asked for theirs. */
  constructor(
    /** This rank's band. */
    readonly local: tf.Tensor,
    { dim = -2, group, sizes }: ShardTensorOptions & { sizes?: readonly number[] } = {},
  ) {
    [this.dim, this.group] = [axisOf('ShardTensor', local, dim), groupOf(group)];
    const own = local.shape[this.dim];
    this.sizes = sizes ?? gatherNumbers(this.group, own);
    checkSizes('ShardTensor', this.group, this.sizes, [own, this.sizes[this.group.rank]]);
  }

  /** Shares out a tensor that every rank has. */
  static scatter(whole: tf.Tensor, { dim = -2, group }: ShardTensorOptions = {}): ShardTensor {
    const sizes = splitSizes(whole.shape[axisOf('ShardTensor', whole, dim)], groupOf(group).size);
    return new ShardTensor(scatterToParallelRegion(whole, dim, group), { dim, group, sizes });
  }

  /** That of the whole. */
  get shape(): number[] {
    return this.local.shape.with(this.dim, offsetOf(this.sizes));
  }

  /** Applies what works on each cell alone. `f` also gets the bands of `others`. */
  map(f: (...bands: tf.Tensor[]) => tf.Tensor, ...others: ShardTensor[]): ShardTensor {
    return new ShardTensor(f(this.local, ...others.map(({ local }) => local)), this);
  }

  /**
   * Applies what keeps the size and looks at most `halo` cells along `dim`, such as padded convolutions
   * (1 for each 3×3). `f` gets the band with that many of its neighbours' cells. A norm would see only those.
   *
   * With `periodic`, the two ends are neighbours too.
   */
  convolve(
    f: (band: tf.Tensor) => tf.Tensor,
    halo: number,
    { periodic = false } = {},
  ): ShardTensor {
    checkValue('ShardTensor', 'halo', halo, integer(0));
    const { dim, group, sizes } = this;
    const [total, starts] = [offsetOf(sizes), sizes.map((_, rank) => offsetOf(sizes, rank))];
    /** The cells that each rank needs, in order. */
    const needs = starts.map((start, rank) =>
      modeRange(start - halo, sizes[rank] + 2 * halo).flatMap((at) =>
        periodic ? [((at % total) + total) % total] : at >= 0 && at < total ? [at] : [],
      ),
    );
    const heldBy = (rank: number, cells: number[]) =>
      cells.filter((at) => at >= starts[rank] && at < starts[rank] + sizes[rank]);
    const counts = sizes.map((_, from) => needs.map((cells) => heldBy(from, cells).length));
    const sent = needs.map((cells) =>
      heldBy(group.rank, cells).map((at) => at - starts[group.rank]),
    );
    const place = new Map(
      sizes.flatMap((_, from) => heldBy(from, needs[group.rank])).map((at, i) => [at, i]),
    );
    const order = Int32Array.from(needs[group.rank], (at) => place.get(at) ?? 0);
    const first = periodic ? halo : Math.min(halo, starts[group.rank]);

    const local = tf.tidy(() => {
      const result = f(picked(indexedAllToAllV(this.local, sent, counts, this), dim, order));
      if (result.shape[dim] === order.length)
        return picked(result, dim, Int32Array.from(modeRange(first, sizes[group.rank])));
      throw new ShapeError(
        `ShardTensor: convolve's function must keep axis ${dim} at ${order.length}, but gave ${show(result.shape)}.`,
      );
    });
    return new ShardTensor(local, this);
  }

  /** The mean of the whole, as the same scalar on every rank. */
  mean(): tf.Tensor {
    const count = tf.util.sizeFromShape(this.shape);
    return tf.tidy(() => tf.div(reduceFromParallelRegion(tf.sum(this.local), this.group), count));
  }

  /** The whole, on every rank. */
  full(): tf.Tensor {
    return gatherFromParallelRegion(this.local, this.dim, this.sizes, this.group);
  }
}
