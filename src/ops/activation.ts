import * as tf from '@tensorflow/tfjs-core';
import type { FusedActivation } from '../backend/fused-kernels.js';
import {
  type Attrs,
  composedGradients,
  type GradientRule,
  hasKernel,
  isHigherOrder,
  runKernel,
} from './fused.js';

/** An activation in stock ops that can be differentiated repeatedly. */
export function composeActivation(x: tf.Tensor, activation: FusedActivation): tf.Tensor {
  switch (activation) {
    case 'identity':
      return x;
    case 'silu':
      return tf.mul(x, tf.sigmoid(x));
    case 'relu':
      return tf.relu(x);
    case 'leaky_relu':
      return tf.mul(x, tf.step(x, 0.01));
    case 'sigmoid':
      return tf.sigmoid(x);
    case 'tanh':
      return tf.tanh(x);
    case 'gelu':
      return tf.mul(tf.mul(x, 0.5), tf.add(tf.erf(tf.mul(x, Math.SQRT1_2)), 1));
    case 'elu': {
      const above = tf.relu(x);
      return tf.add(above, tf.expm1(tf.sub(x, above)));
    }
  }
}

const gradient: GradientRule<Attrs<'NemoActivate'>> = {
  inputs: ['x'],
  backward: (dy, [x], attrs) =>
    isHigherOrder()
      ? composedGradients((t) => composeActivation(t.x, attrs.activation), { x }, dy)
      : { x: () => runKernel('NemoActivateGrad', { x, dy }, attrs) },
};

/** Applies an activation to each element. */
export function activate(x: tf.Tensor, activation: FusedActivation): tf.Tensor {
  if (activation === 'identity') return tf.clone(x);
  if (!hasKernel('NemoActivate')) return tf.tidy(() => composeActivation(x, activation));
  return runKernel('NemoActivate', { x }, { activation }, gradient);
}

const shrinkGradient: GradientRule<Attrs<'NemoShrink'>> = {
  inputs: [],
  outputs: [true],
  backward: (dy, [y]) => ({
    x: () =>
      isHigherOrder() ? tf.mul(dy, tf.step(tf.abs(y))) : runKernel('NemoShrinkGrad', { y, dy }, {}),
  }),
};

/** Moves each element towards 0 by `by`, and no further. */
export function softShrink(x: tf.Tensor, by: number): tf.Tensor {
  if (hasKernel('NemoShrink')) return runKernel('NemoShrink', { x }, { by }, shrinkGradient);
  return tf.tidy(() => tf.sub(activate(tf.sub(x, by), 'relu'), activate(tf.sub(-by, x), 'relu')));
}
