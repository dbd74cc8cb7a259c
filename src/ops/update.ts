import * as tf from '@tensorflow/tfjs-core';
import type { AdamAttrs } from '../backend/fused-kernels.js';
import { hasKernel, runKernel } from './fused.js';
import { checkShape } from './shape.js';

const blend = (a: tf.Tensor, b: tf.Tensor, weight: tf.Tensor | number) =>
  tf.add(a, tf.mul(tf.sub(b, a), weight));

/** a + (b - a) × weight, for tensors of one shape and a scalar weight. Not differentiable. */
export function lerp(a: tf.Tensor, b: tf.Tensor, weight: tf.Tensor): tf.Tensor {
  checkShape('lerp', 'b', b, a.shape);
  if (hasKernel('NemoLerp')) return runKernel('NemoLerp', { a, b, weight }, {});
  return tf.tidy(() => blend(a, b, weight));
}

/** The sum of the squares of all elements of all tensors, as a scalar. Not differentiable. */
export function sumOfSquares(tensors: readonly tf.Tensor[]): tf.Tensor {
  if (hasKernel('NemoSumOfSquares')) {
    return runKernel('NemoSumOfSquares', Object.fromEntries(tensors.entries()), {});
  }
  return tf.tidy(() => tf.addN([tf.scalar(0), ...tensors.map((x) => tf.sum(tf.square(x)))]));
}

/**
 * One step of Adam (Kingma and Ba 2015) on tensors of one shape: the next value, mean and square.
 * The scalar `scale` multiplies the gradient first. With 0, nothing changes, whatever the gradient.
 */
export function adamStep(
  inputs: Record<'value' | 'gradient' | 'mean' | 'square' | 'scale', tf.Tensor>,
  step: AdamAttrs,
): tf.Tensor[] {
  for (const name of ['gradient', 'mean', 'square'] as const) {
    checkShape('Adam', name, inputs[name], inputs.value.shape);
  }
  if (hasKernel('NemoAdam')) return runKernel('NemoAdam', inputs, step);
  return tf.tidy(() => {
    const gradient = tf.mul(inputs.gradient, inputs.scale);
    const mean = blend(inputs.mean, gradient, 1 - step.beta1);
    const square = blend(inputs.square, tf.square(gradient), 1 - step.beta2);
    const scale = tf.add(tf.sqrt(tf.mul(square, step.squareCorrection)), step.epsilon);
    const change = tf.div(tf.mul(mean, step.stepSize), scale);
    const next = [tf.sub(tf.mul(inputs.value, step.decay), change), mean, square];
    const moves = tf.notEqual(inputs.scale, 0);
    return [inputs.value, inputs.mean, inputs.square].map((x, i) => tf.where(moves, next[i], x));
  });
}
