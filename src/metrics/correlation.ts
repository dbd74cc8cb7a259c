import * as tf from '@tensorflow/tfjs-core';
import { checkShape } from '../ops/shape.js';
import { checkTensors } from './arguments.js';
import { average, type AverageOptions, latitudeWeights, whereKnown } from './field-errors.js';

/**
 * The centred (Pearson) correlation of two tensors of one shape. By default it is taken over each
 * map: `[..., height, width]` to `[...]`. Elements where `target` is NaN are left out.
 */
export function patternCorrelation(
  prediction: tf.Tensor,
  target: tf.Tensor,
  options: AverageOptions = {},
): tf.Tensor {
  return tf.tidy(() => {
    const [first, second, known] = whereKnown('patternCorrelation', prediction, target, options);
    const { weights, dim = [-2, -1] } = options;
    const [p, t] = [first, second].map((x) => tf.sub(x, average(x, known, { weights, dim }, true)));
    const covariance = (a: tf.Tensor, b: tf.Tensor) =>
      average(tf.mul(a, b), known, { weights, dim });
    return tf.div(covariance(p, t), tf.mul(tf.sqrt(covariance(p, p)), tf.sqrt(covariance(t, t))));
  });
}

/**
 * The correlation of two fields' departures from the climate: PhysicsNeMo's `acc`.
 *
 * @param prediction - `[..., height, width]`, as is `target`. The result is `[...]`.
 * @param climatology - broadcast against them
 * @param lat - `[height]` in degrees, to weight by area. Default: equal weights.
 */
export function anomalyCorrelation(
  prediction: tf.Tensor,
  target: tf.Tensor,
  climatology: tf.Tensor,
  lat?: tf.Tensor | readonly number[],
): tf.Tensor {
  checkTensors('anomalyCorrelation', { prediction, target });
  return tf.tidy(() => {
    const rows = lat && latitudeWeights(lat);
    if (rows) checkShape('anomalyCorrelation', 'lat', rows, prediction.shape.slice(-2, -1));
    const weights = rows && tf.expandDims(rows, 1);
    return patternCorrelation(tf.sub(prediction, climatology), tf.sub(target, climatology), {
      weights,
    });
  });
}
