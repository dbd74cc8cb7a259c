// Collectives on tensors of uneven sizes. Their gradients are those of the sum of every rank's loss.
import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../core/errors.js';
import { RowMap } from '../ops/row-map.js';
import {
  axisOf,
  checkSizes,
  exchanged,
  gathered,
  reduceScattered,
  withGradient,
} from './exchange.js';
import {
  gatherNumbers,
  type GroupLike,
  groupOf,
  offsetOf,
  type ProcessGroup,
  splitSizes,
} from './process-group.js';

/** Options of the collectives. */
export interface CollectiveOptions {
  /** The axis that is shared out. Default: 0. */
  dim?: number;
  /** Default: all ranks. */
  group?: GroupLike;
}

function checkRank(owner: string, name: string, rank: number, { size }: ProcessGroup): void {
  if (!(Number.isInteger(rank) && rank >= 0 && rank < size))
    throw new ArgumentError(
      `${owner}: ${name} is ${show(rank)}, but the group has the ranks 0 to ${size - 1}.`,
    );
}

/** Sends consecutive slices of x to each rank, and joins those that come. It has a gradient. */
export const allToAll = (
  group: ProcessGroup,
  x: tf.Tensor,
  axis: number,
  sent: readonly number[],
  received: readonly number[],
): tf.Tensor =>
  withGradient(
    x,
    (own) => exchanged(group, own, axis, sent, received),
    (dy) => allToAll(group, dy, axis, received, sent),
  );

/** Joins every rank's tensor along `dim`, on every rank. `sizes` has their lengths there. */
export function allGatherV(
  tensor: tf.Tensor,
  sizes: readonly number[],
  { dim = 0, group }: CollectiveOptions = {},
): tf.Tensor {
  const [ranks, axis] = [groupOf(group), axisOf('allGatherV', tensor, dim)];
  checkSizes('allGatherV', ranks, sizes, [tensor.shape[axis], sizes?.[ranks.rank]]);
  return withGradient(
    tensor,
    (x) => gathered(ranks, x, axis, sizes),
    (dy) => reduceScattered(ranks, dy, axis, sizes),
  );
}

/**
 * Joins every rank's tensor along `dim`, on rank `dst` (0). The others get one of length 0 there, which
 * must enter their loss too, or they would miss the backward pass.
 */
export function gatherV(
  tensor: tf.Tensor,
  sizes: readonly number[],
  { dim = 0, dst = 0, group }: CollectiveOptions & { dst?: number } = {},
): tf.Tensor {
  const [ranks, axis] = [groupOf(group), axisOf('gatherV', tensor, dim)];
  checkSizes('gatherV', ranks, sizes, [tensor.shape[axis], sizes?.[ranks.rank]]);
  checkRank('gatherV', 'dst', dst, ranks);
  const sent = sizes.map((_, rank) => (rank === dst ? sizes[ranks.rank] : 0));
  return allToAll(ranks, tensor, axis, sent, ranks.rank === dst ? sizes : sizes.map(() => 0));
}

/**
 * Shares out the tensor of rank `src` (0) along `dim`. The others pass one of any length there, whose
 * gradient is 0.
 */
export function scatterV(
  tensor: tf.Tensor,
  sizes: readonly number[],
  { dim = 0, src = 0, group }: CollectiveOptions & { src?: number } = {},
): tf.Tensor {
  const [ranks, axis] = [groupOf(group), axisOf('scatterV', tensor, dim)];
  checkRank('scatterV', 'src', src, ranks);
  const isSource = ranks.rank === src;
  checkSizes('scatterV', ranks, sizes);
  if (isSource) checkSizes('scatterV', ranks, sizes, [tensor.shape[axis], offsetOf(sizes)]);
  const received = sizes.map((_, rank) => (rank === src ? sizes[ranks.rank] : 0));
  if (isSource) return allToAll(ranks, tensor, axis, sizes, received);
  return tf.tidy(() =>
    allToAll(
      ranks,
      picked(tensor, axis, new Int32Array()),
      axis,
      sizes.map(() => 0),
      received,
    ),
  );
}

/** Some slices of x along an axis, with a gradient that is fast, and is there for none too. */
export function picked(x: tf.Tensor, axis: number, indices: Int32Array | RowMap): tf.Tensor {
  const map = indices instanceof RowMap ? indices : RowMap.gather(indices, x.shape[axis]);
  const [outer, inner] = [x.shape.slice(0, axis), x.shape.slice(axis + 1)].map(
    tf.util.sizeFromShape,
  );
  return tf.tidy(() =>
    tf.reshape(
      map.apply(tf.reshape(x, [outer, map.inputs, inner])),
      x.shape.with(axis, map.outputs),
    ),
  );
}

/**
 * Sends chosen slices along `dim` to each rank, and joins those that come in the order of the ranks.
 *
 * @param indices - for each rank, the slices of this rank's tensor that it gets
 * @param sizes - `sizes[i][j]` is the number that rank i sends to rank j
 */
export function indexedAllToAllV(
  tensor: tf.Tensor,
  indices: readonly ArrayLike<number>[],
  sizes: readonly (readonly number[])[],
  { dim = 0, group }: CollectiveOptions = {},
): tf.Tensor {
  const owner = 'indexedAllToAllV';
  const [ranks, axis] = [groupOf(group), axisOf(owner, tensor, dim)];
  const [sent, received] = [sizes[ranks.rank], sizes.map((row) => row[ranks.rank])];
  for (const counts of [sent, received]) checkSizes(owner, ranks, counts);
  const lengths = indices.map(({ length }) => length);
  if (String(lengths) !== String(sent))
    throw new ArgumentError(
      `${owner}: rank ${ranks.rank} has ${show(lengths)} indices, but sizes says ${show(sent)}.`,
    );
  const all = Int32Array.from(indices.flatMap((list) => Array.from(list)));
  if (all.includes(-1)) throw new ArgumentError(`${owner}: an index is negative.`);
  return tf.tidy(() => allToAll(ranks, picked(tensor, axis, all), axis, sent, received));
}

/**
 * From a tensor that is shared out along `dim1` to the same, shared out along `dim0` as `splitSizes` does.
 *
 * `sizes` has each rank's length along `dim1`. Default: they are asked.
 */
export function distributedTranspose(
  tensor: tf.Tensor,
  dim0: number,
  dim1: number,
  { group, sizes }: { group?: GroupLike; sizes?: readonly number[] } = {},
): tf.Tensor {
  const [ranks, owner] = [groupOf(group), 'distributedTranspose'];
  const [split, joined] = [dim0, dim1].map((dim) => axisOf(owner, tensor, dim));
  if (split === joined) throw new ArgumentError(`${owner}: dim0 and dim1 are the same axis.`);
  const before = sizes ?? gatherNumbers(ranks, tensor.shape[joined]);
  checkSizes(owner, ranks, before, [tensor.shape[joined], before[ranks.rank]]);
  return resharded(
    ranks,
    tensor,
    [split, splitSizes(tensor.shape[split], ranks.size)],
    [joined, before],
  );
}

type Layout = readonly [axis: number, sizes: readonly number[]];

function resharded(group: ProcessGroup, x: tf.Tensor, to: Layout, from: Layout): tf.Tensor {
  const [[split, after], [joined, before]] = [to, from];
  const forward = (own: tf.Tensor) => {
    const shapes = before.map((size) =>
      own.shape.with(split, after[group.rank]).with(joined, size),
    );
    const parts = tf.split(own, [...after], split).map((part) => tf.reshape(part, [part.size]));
    const counts = shapes.map(tf.util.sizeFromShape);
    const received = exchanged(
      group,
      tf.concat(parts),
      0,
      parts.map(({ size }) => size),
      counts,
    );
    const whole = shapes[0].with(joined, offsetOf(before));
    if (received.size === 0) return tf.zeros(whole);
    return tf.concat(
      tf.split(received, counts).map((part, i) => tf.reshape(part, shapes[i])),
      joined,
    );
  };
  return withGradient(x, forward, (dy) => resharded(group, dy, from, to));
}

/** The mean (or sum) of every rank's loss, on rank `dstRank` (0). The others get `undefined`. */
export function reduceLoss(
  loss: number,
  { dstRank = 0, mean = true, group }: { dstRank?: number; mean?: boolean; group?: GroupLike } = {},
): number | undefined {
  const ranks = groupOf(group);
  checkRank('reduceLoss', 'dstRank', dstRank, ranks);
  const total = offsetOf(gatherNumbers(ranks, loss));
  return ranks.rank === dstRank ? total / (mean ? ranks.size : 1) : undefined;
}
