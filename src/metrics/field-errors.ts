import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { either, listOf, optional, resolveOptions } from '../core/options.js';
import { checkShape } from '../ops/shape.js';
import { axisOf, checkTensors, tensor } from './arguments.js';

/** How errors are averaged. */
export interface AverageOptions {
  /**
   * Broadcast against the fields: `[height, 1]` for {@link latitudeWeights}, or a mask. Default:
   * equal.
   */
  weights?: tf.Tensor;
  /** The axes to average over. Default: all. */
  dim?: number | readonly number[];
}

/** The weighted mean over the elements where `known` is 1. It runs inside `tf.tidy`. */
export function average(
  values: tf.Tensor,
  known: tf.Tensor,
  { weights, dim }: AverageOptions,
  keepDims = false,
) {
  const counted = weights ? tf.mul(known, weights) : known;
  const axes = typeof dim === 'object' ? [...dim] : dim;
  return tf.div(tf.sum(tf.mul(values, counted), axes, keepDims), tf.sum(counted, axes, keepDims));
}

function checkAveraging(owner: string, { shape, rank }: tf.Tensor, options: AverageOptions): void {
  const { weights } = resolveOptions<AverageOptions, keyof AverageOptions>(owner, options, {
    weights: optional(tensor()),
    dim: optional(either(axisOf(rank), listOf(axisOf(rank)))),
  });
  const fits = (size: number, i: number, { length }: number[]) =>
    size === 1 || size === shape.at(i - length);
  if (!weights || weights.shape.every(fits)) return;
  throw new ShapeError(
    `${owner}: weights has shape ${show(weights.shape)}, which does not broadcast to ${show(shape)}.`,
  );
}

/** Checks a score's arguments. Gives the fields with 0 where `target` is NaN, and a mask that is 1 elsewhere. */
export function whereKnown(
  owner: string,
  prediction: tf.Tensor,
  target: tf.Tensor,
  options: AverageOptions,
): tf.Tensor[] {
  checkTensors(owner, { prediction });
  checkShape(owner, 'target', target, prediction.shape);
  checkAveraging(owner, prediction, options);
  const [missing, zeros] = [tf.isNaN(target), tf.zerosLike(target)];
  const fields = [prediction, target].map((field) => tf.where(missing, zeros, field));
  return [...fields, tf.cast(tf.logicalNot(missing), 'float32')];
}

/** The root mean square error of two tensors of one shape. Elements where `target` is NaN are left out. */
export function rmse(
  prediction: tf.Tensor,
  target: tf.Tensor,
  options: AverageOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const [p, t, known] = whereKnown('rmse', prediction, target, options);
    return tf.sqrt(average(tf.squaredDifference(p, t), known, options));
  });
}

/** The mean absolute error of two tensors of one shape. Elements where `target` is NaN are left out. */
export function mae(
  prediction: tf.Tensor,
  target: tf.Tensor,
  options: AverageOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const [p, t, known] = whereKnown('mae', prediction, target, options);
    return average(tf.abs(tf.sub(p, t)), known, options);
  });
}

/**
 * The area of each row of a latitude-longitude grid: `[height]` in degrees to `[height]`, with sum
 * 1.
 */
export function latitudeWeights(lat: tf.Tensor | readonly number[]): tf.Tensor {
  return tf.tidy(() => {
    const degrees = lat instanceof tf.Tensor ? lat : tf.tensor1d([...lat]);
    checkShape('latitudeWeights', 'lat', degrees, ['height']);
    const cosines = tf.abs(tf.cos(tf.mul(degrees, Math.PI / 180)));
    return tf.div(cosines, tf.sum(cosines));
  });
}
