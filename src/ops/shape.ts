import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';

/** An axis: a size, some sizes, or a name that stands for any size. */
type Expected = number | readonly number[] | string;

/** Throws unless `x` is a tensor of the expected shape. */
export function checkShape(
  owner: string,
  name: string,
  x: unknown,
  expected: readonly Expected[],
): asserts x is tf.Tensor {
  const fits = (size: number, axis: Expected) =>
    typeof axis === 'object' ? axis.includes(size) : typeof axis === 'string' || axis === size;
  const tensor = x instanceof tf.Tensor ? (x as tf.Tensor) : undefined;
  if (tensor?.rank === expected.length && tensor.shape.every((n, d) => fits(n, expected[d])))
    return;
  const axes = expected.map((axis) =>
    typeof axis === 'object' ? [...new Set(axis)].join(' or ') : axis,
  );
  const came = tensor ? `has shape ${show(tensor.shape)}` : `is ${show(x)}`;
  throw new ShapeError(`${owner}: ${name} ${came}, but must be a tensor [${axes.join(', ')}].`);
}

/**
 * Throws unless `x` is `[batch, channels, height, width]`, with the channels that `option` sets.
 */
export function checkImage(
  owner: string,
  name: string,
  x: tf.Tensor,
  channels: number,
  option: string,
): void {
  checkShape(owner, name, x, ['batch', 'channels', 'height', 'width']);
  if (x.shape[1] === channels) return;
  const came = `${x.shape[1]} channels (shape ${show(x.shape)})`;
  throw new ShapeError(`${owner}: ${name} has ${came}, but ${option} is ${channels}.`);
}

/** The sizes of a tensor that is known to have four axes. */
export const sizes4 = (x: tf.Tensor) => x.shape as [number, number, number, number];

/** `[batch, channels, height, width]` to `[batch, height, width, channels]`, as float32. */
export const toChannelsLast = (x: tf.Tensor) =>
  tf.transpose(x.dtype === 'float32' ? x : tf.cast(x, 'float32'), [0, 2, 3, 1]);

/** `[batch, height, width, channels]` to `[batch, channels, height, width]`. */
export const toChannelsFirst = (x: tf.Tensor) => tf.transpose(x, [0, 3, 1, 2]);

/** `[channels]` or `[batch, channels]`, shaped to broadcast over channels-last images. */
export const overPixels = (x: tf.Tensor) =>
  x.rank === 1 ? x : tf.reshape(x, [x.shape[0], 1, 1, x.shape[x.rank - 1]]);

/** A value for each channel, shaped to broadcast over channels-first images. */
export const perChannel = (values: readonly number[]) =>
  tf.tensor4d([...values], [1, values.length, 1, 1]);

/** `x` followed along its channels by `condition`, if there is one. Both are channels-first. */
export function joinChannels(
  owner: string,
  x: tf.Tensor,
  name: string,
  condition?: tf.Tensor,
): tf.Tensor {
  if (!condition) return x;
  checkShape(owner, name, condition, [x.shape[0], 'channels', ...x.shape.slice(2)]);
  return tf.concat([x, tf.cast(condition, 'float32')], 1);
}

/** Throws unless each size is a multiple of its step, and then names the nearest sizes that are. */
export function checkMultiples(
  owner: string,
  name: string,
  sizes: readonly number[],
  steps: readonly number[],
  reason: string,
): void {
  if (sizes.every((size, d) => size % steps[d] === 0)) return;
  const nearest = [Math.floor, Math.ceil].map((round) =>
    show(sizes.map((size, d) => Math.max(1, round(size / steps[d])) * steps[d])),
  );
  throw new ShapeError(
    `${owner}: ${name} is ${show(sizes)}, which does not fit ${reason}. It takes multiples of ` +
      `${show(steps)}, such as ${[...new Set(nearest)].join(' or ')}.`,
  );
}
