import * as tf from '@tensorflow/tfjs-core';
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

function compose({ x, weight, bias }: Record<'x' | 'weight' | 'bias', tf.Tensor>, epsilon: number) {
  const centred = tf.sub(x, tf.mean(x, -1, true));
  const gain = tf.rsqrt(tf.add(tf.mean(tf.square(centred), -1, true), epsilon));
  return tf.add(tf.mul(tf.mul(centred, gain), weight), bias);
}

const gradient: GradientRule<Attrs<'NemoLayerNorm'>> = {
  inputs: ['x', 'weight', 'bias'],
  backward: (dy, [x, weight, bias], { epsilon }) => ({
    ...(isHigherOrder()
      ? composedGradients((t) => compose(t, epsilon), { x, weight, bias }, dy)
      : readyGradients(
          ['x', 'weight', 'bias'],
          runKernel('NemoLayerNormGrad', { x, weight, dy }, { epsilon }),
        )),
    residual: () => tf.clone(dy),
  }),
};

/**
 * x̂ × weight + bias + residual, where x̂ is x standardised along its last axis.
 *
 * @param x - `[..., channels]`, which is also the shape of `residual`
 * @param weight - `[channels]`
 * @param bias - `[channels]`
 */
export function layerNorm(
  x: tf.Tensor,
  weight: tf.Tensor,
  bias: tf.Tensor,
  { epsilon = 1e-5, residual }: { epsilon?: number; residual?: tf.Tensor } = {},
): tf.Tensor {
  checkShape('layerNorm', 'weight', weight, x.shape.slice(-1));
  checkShape('layerNorm', 'bias', bias, weight.shape);
  if (residual) checkShape('layerNorm', 'residual', residual, x.shape);
  if (x.size > 0 && hasKernel('NemoLayerNorm')) {
    const inputs = { x, weight, bias, ...(residual && { residual }) };
    return runKernel('NemoLayerNorm', inputs, { epsilon }, gradient);
  }
  return tf.tidy(() => {
    const y = compose({ x, weight, bias }, epsilon);
    return residual ? tf.add(y, residual) : y;
  });
}
