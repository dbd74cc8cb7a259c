import * as tf from '@tensorflow/tfjs-core';
import {
  composedGradients,
  type GradientRule,
  hasKernel,
  isHigherOrder,
  readyGradients,
  runKernel,
} from './fused.js';
import { checkShape } from './shape.js';

function compose({ q, k, v }: Record<'q' | 'k' | 'v', tf.Tensor>): tf.Tensor {
  const scores = tf.mul(tf.matMul(q, k, false, true), (q as tf.Tensor3D).shape[2] ** -0.5);
  return tf.matMul(tf.softmax(scores), v);
}

const gradient: GradientRule<object> = {
  inputs: ['q', 'k', 'v'],
  backward: (dy, [q, k, v]) =>
    isHigherOrder()
      ? composedGradients(compose, { q, k, v }, dy)
      : readyGradients(['q', 'k', 'v'], runKernel('NemoAttentionGrad', { q, k, v, dy }, {})),
};

/**
 * softmax(q kᵀ / √depth) v
 *
 * @param q - `[batch, queries, depth]`, which is also the result's shape
 * @param k - `[batch, keys, depth]`
 * @param v - `[batch, keys, depth]`
 */
export function attention(q: tf.Tensor, k: tf.Tensor, v: tf.Tensor): tf.Tensor {
  checkShape('attention', 'q', q, ['batch', 'queries', 'depth']);
  const [batch, , depth] = (q as tf.Tensor3D).shape;
  checkShape('attention', 'k', k, [batch, 'keys', depth]);
  checkShape('attention', 'v', v, k.shape);
  if (k.size === 0 || !hasKernel('NemoAttention')) return tf.tidy(() => compose({ q, k, v }));
  return runKernel('NemoAttention', { q, k, v }, {}, gradient);
}
