import * as tf from '@tensorflow/tfjs-core';
import { hasKernel, runKernel } from './fused.js';

/**
 * `compute()`, which the backend may keep until one of `sources` changes, so that later calls with
 * the same `key` skip it. A pass with gradients always computes it.
 *
 * @param sources - all the tensors that the result depends on
 */
export function remembered(
  key: object,
  sources: readonly tf.Tensor[],
  compute: () => tf.Tensor,
): tf.Tensor {
  if (!hasKernel('NemoRecall') || tf.engine().isTapeOn()) return tf.tidy(compute);
  const inputs = Object.fromEntries(sources.entries());
  const found: tf.Tensor[] = runKernel('NemoRecall', inputs, { key });
  if (found.length > 0) return found[0];
  const value = tf.tidy(compute);
  runKernel('NemoRemember', { value, ...inputs }, { key });
  return value;
}
