import * as tf from '@tensorflow/tfjs-core';
import { ShapeError } from '../core/errors.js';
import {
  type Attrs,
  composedGradients,
  type GradientRule,
  hasKernel,
  isHigherOrder,
  readyGradients,
  runKernel,
} from './fused.js';
import { checkShape } from './shape.js';

/** What tokens of different regions lose from their score, as in the Swin Transformer. */
const APART = 100;

/** `[layouts, tokens, tokens]`: what the regions add to the scores. */
export function regionMask(regions: Float32Array, tokens: number): tf.Tensor {
  return tf.tidy(() => {
    const labels = tf.tensor(regions, [regions.length / tokens, tokens, 1]);
    return tf.mul(tf.step(tf.abs(tf.sub(labels, tf.transpose(labels, [0, 2, 1])))), -APART);
  });
}

function compose({ qkv, bias }: Record<'qkv' | 'bias', tf.Tensor>, regions?: Float32Array) {
  const [windows, tokens, , heads, depth] = (qkv as tf.Tensor5D).shape;
  const byHead = tf.reshape(tf.transpose(qkv, [2, 0, 3, 1, 4]), [-1, tokens, depth]);
  const [q, k, v] = tf.split(byHead, 3);
  const products = tf.matMul(tf.mul(q, depth ** -0.5), k, false, true);
  let scores = tf.add(tf.reshape(products, [-1, bias.size]), tf.reshape(bias, [-1]));
  if (regions) {
    const mask = tf.reshape(regionMask(regions, tokens), [-1, 1, tokens ** 2]);
    scores = tf.add(tf.reshape(scores, [-1, mask.shape[0], heads, tokens ** 2]), mask);
  }
  const mixed = tf.matMul(tf.softmax(tf.reshape(scores, products.shape)), v);
  return tf.transpose(tf.reshape(mixed, [windows, heads, tokens, depth]), [0, 2, 1, 3]);
}

const gradient: GradientRule<Attrs<'NemoWindowAttention'>> = {
  inputs: ['qkv', 'bias'],
  backward: (dy, [qkv, bias], attrs) =>
    isHigherOrder()
      ? composedGradients((t) => compose(t, attrs.regions), { qkv, bias }, dy)
      : readyGradients(
          ['qkv', 'bias'],
          runKernel('NemoWindowAttentionGrad', { qkv, bias, dy }, attrs),
        ),
};

/**
 * softmax(q kᵀ / √depth + bias + mask) v, for each head of each window.
 *
 * @param qkv - `[windows, tokens, 3, heads, depth]`
 * @param bias - `[kinds, heads, tokens, tokens]`. Window w is of kind `w % kinds`.
 * @param regions - `[layouts, tokens]`, where window w has layout `w % layouts`. Tokens with
 * different labels do not see each other.
 * @returns `[windows, tokens, heads, depth]`
 */
export function windowAttention(
  qkv: tf.Tensor,
  bias: tf.Tensor,
  regions?: Float32Array,
): tf.Tensor {
  checkShape('windowAttention', 'qkv', qkv, ['windows', 'tokens', 3, 'heads', 'depth']);
  const [windows, tokens, , heads] = (qkv as tf.Tensor5D).shape;
  checkShape('windowAttention', 'bias', bias, ['kinds', heads, tokens, tokens]);
  for (const period of [bias.shape[0], regions ? regions.length / tokens : 1]) {
    if (Number.isInteger(period) && windows % period === 0) continue;
    throw new ShapeError(`windowAttention: ${windows} windows do not repeat every ${period}.`);
  }
  if (qkv.size === 0) return tf.zeros(qkv.shape.toSpliced(2, 1));
  if (!hasKernel('NemoWindowAttention')) return tf.tidy(() => compose({ qkv, bias }, regions));
  return runKernel('NemoWindowAttention', { qkv, bias }, { regions }, gradient);
}
