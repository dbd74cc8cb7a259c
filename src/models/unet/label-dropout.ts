import * as tf from '@tensorflow/tfjs-core';
import { currentRng } from '../../ops/rng.js';

/** Zeroes each row of `[batch, labelDim]` with probability `rate`, for classifier-free guidance. */
export function dropLabels(labels: tf.Tensor, rate: number): tf.Tensor {
  if (rate === 0) return labels;
  const kept = tf.greaterEqual(currentRng().uniform([labels.shape[0], 1]), rate);
  return tf.mul(labels, tf.cast(kept, 'float32'));
}
