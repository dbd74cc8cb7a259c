import * as tf from '@tensorflow/tfjs-core';
import type { Rng } from '../../ops/rng.js';

/**
 * `[row, column]`, or `[height, width]`.
 *
 * @inline
 */
export type Pair = readonly [number, number];

/** The window of `size` at `corner`, from each image of x `[batch, channels, height, width]`. */
export const windowOf = (x: tf.Tensor, corner: Pair, size: Pair) =>
  tf.slice(x, [0, 0, ...corner], [-1, -1, ...size]);

/** The windows at each corner, one batch after another. */
export const windowsOf = (x: tf.Tensor, corners: readonly Pair[], size: Pair) =>
  tf.tidy(() => tf.concat(corners.map((corner) => windowOf(x, corner, size))));

/** `count` copies of the batch x, one after another. */
export const repeatBatch = (x: tf.Tensor, count: number) =>
  tf.concat(new Array<tf.Tensor>(count).fill(x));

/** The position channels of {@link windowsOf} a batch, from those of the whole grid. */
export const selectorFor =
  (corners: readonly Pair[], size: Pair, batch: number) => (grid: tf.Tensor) => {
    const whole = tf.expandDims(grid, 0);
    return tf.concat(corners.map((corner) => repeatBatch(windowOf(whole, corner, size), batch)));
  };

/**
 * Adds up images that begin at rising `starts` along an axis, and overlap or touch. It asks for one
 * at a time, inside `tf.tidy`, so its memory and time grow only with the result.
 */
export function overlapAdd(
  starts: readonly number[],
  axis: number,
  partAt: (i: number) => tf.Tensor,
): tf.Tensor {
  return tf.tidy(() => {
    const finished: tf.Tensor[] = [];
    let carried: tf.Tensor | undefined;
    starts.forEach((start, i) => {
      const [done, rest] = tf.tidy(() => {
        const part = partAt(i);
        const length = part.shape[axis];
        const room = (x: tf.Tensor) =>
          x.shape.map((n, d): [number, number] => [0, d === axis ? length - n : 0]);
        const sum = carried ? tf.add(part, tf.pad(carried, room(carried))) : tf.clone(part);
        const complete = (starts[i + 1] ?? Infinity) - start;
        return complete < length ? tf.split(sum, [complete, length - complete], axis) : [sum];
      });
      carried?.dispose();
      carried = rest;
      finished.push(done);
    });
    return tf.concat(finished, axis);
  });
}

/** The corners of `count` windows, uniform over the places where they fit. */
export function randomCorners(
  count: number,
  image: readonly number[],
  size: Pair,
  rng: Rng,
): Pair[] {
  const place = (d: number) => Math.floor(rng.next() * (image[d] - size[d] + 1));
  return Array.from({ length: count }, () => [place(0), place(1)]);
}

/** At each of `length` cells, the sum of the `weights` of the windows that begin at `starts`. */
export function coverage(
  starts: readonly number[],
  weights: readonly number[],
  length: number,
): number[] {
  const totals = new Array<number>(length).fill(0);
  for (const start of starts) weights.forEach((weight, i) => (totals[start + i] += weight));
  return totals;
}
