// What the collectives are made of: moves of a tensor's slices along one axis, with no gradients.
import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, DistributedError, messageOf, ShapeError, show } from '../core/errors.js';
import { offsetOf, type ProcessGroup } from './process-group.js';

/** A tensor's values, which MPI needs in this process's memory. */
export function valuesOf(x: tf.Tensor): Float32Array {
  if (x.dtype !== 'float32')
    throw new ArgumentError(`Ranks exchange float32 tensors, but one is ${x.dtype}.`);
  try {
    return x.dataSync<'float32'>();
  } catch (cause) {
    throw new DistributedError(
      `Ranks cannot exchange tensors on the ${tf.getBackend()} backend: ${messageOf(cause)}`,
      { cause },
    );
  }
}

/** `dim` as an axis of x, from 0. */
export function axisOf(owner: string, x: tf.Tensor, dim: number): number {
  if (x instanceof tf.Tensor && Number.isInteger(dim) && dim >= -x.rank && dim < x.rank)
    return (dim + x.rank) % x.rank;
  throw new ShapeError(
    `${owner}: dim is ${show(dim)}, but the tensor has the shape ${show(x?.shape)}.`,
  );
}

/** Throws unless there is a size for each rank, and `length` is the one that `expected` picks. */
export function checkSizes(
  owner: string,
  group: ProcessGroup,
  sizes: readonly number[],
  length?: [found: number, expected: number],
): void {
  if (sizes?.length !== group.size || !sizes.every((size) => Number.isInteger(size) && size >= 0))
    throw new ArgumentError(
      `${owner}: sizes must be ${group.size} whole numbers, one a rank, but is ${show(sizes)}.`,
    );
  if (length && length[0] !== length[1])
    throw new ShapeError(
      `${owner}: on rank ${group.rank} the tensor is ${length[0]} long, but sizes ${show(sizes)} say ${length[1]}.`,
    );
}

/** Lets `move` change how many slices x has along `axis`. It gets their values in order, and the size of each. */
function alongAxis(
  x: tf.Tensor,
  axis: number,
  move: (values: Float32Array, slice: number) => [values: Float32Array, slices: number],
): tf.Tensor {
  const [outer, inner] = [x.shape.slice(0, axis), x.shape.slice(axis + 1)].map(
    tf.util.sizeFromShape,
  );
  const swap = (t: tf.Tensor) => (outer === 1 || t.size === 0 ? t : tf.transpose(t, [1, 0, 2]));
  return tf.tidy(() => {
    const [values, slices] = move(
      valuesOf(swap(tf.reshape(x, [outer, x.shape[axis], inner]))),
      outer * inner,
    );
    return tf.reshape(swap(tf.tensor(values, [slices, outer, inner])), x.shape.with(axis, slices));
  });
}

/** Sends consecutive slices of x to each rank, and joins those that come. */
export const exchanged = (
  group: ProcessGroup,
  x: tf.Tensor,
  axis: number,
  sent: readonly number[],
  received: readonly number[],
) =>
  alongAxis(x, axis, (values, slice) => {
    const [out, back] = [sent, received].map((sizes) => sizes.map((size) => size * slice));
    return [group.allToAll(values, out, back), offsetOf(received)];
  });

/** Every rank's x, joined. */
export const gathered = (
  group: ProcessGroup,
  x: tf.Tensor,
  axis: number,
  sizes: readonly number[],
) =>
  alongAxis(x, axis, (values, slice) => [
    group.allGather(
      values,
      sizes.map((size) => size * slice),
    ),
    offsetOf(sizes),
  ]);

/** This rank's part of the sum of every rank's x. */
export const reduceScattered = (
  group: ProcessGroup,
  x: tf.Tensor,
  axis: number,
  sizes: readonly number[],
) =>
  alongAxis(x, axis, (values, slice) => {
    const counts = sizes.map((size) => size * slice);
    const own = counts[group.rank];
    const parts = group.allToAll(
      values,
      counts,
      counts.map(() => own),
    );
    const sum = parts.slice(0, own);
    for (let at = own; at < parts.length; at += own)
      for (let i = 0; i < own; i++) sum[i] += parts[at + i];
    return [sum, sizes[group.rank]];
  });

/** The sum of every rank's x. */
export function summed(group: ProcessGroup, x: tf.Tensor): tf.Tensor {
  const values = valuesOf(x).slice();
  group.allReduce(values);
  return tf.tensor(values, x.shape);
}

/** This rank's part of x. */
export const ownPart = (
  { rank }: ProcessGroup,
  x: tf.Tensor,
  axis: number,
  sizes: readonly number[],
) =>
  tf.slice(
    x,
    x.shape.map((_, d) => (d === axis ? offsetOf(sizes, rank) : 0)),
    x.shape.with(axis, sizes[rank]),
  );

/** `forward(x)`, whose gradient is `backward`. */
export const withGradient = (
  x: tf.Tensor,
  forward: (x: tf.Tensor) => tf.Tensor,
  backward: (dy: tf.Tensor) => tf.Tensor,
) =>
  tf.customGrad((input) => ({
    value: forward(input as tf.Tensor),
    gradFunc: (dy: tf.Tensor) => backward(dy),
  }))(x);
