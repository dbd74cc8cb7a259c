import * as tf from '@tensorflow/tfjs-core';
import type { Sweep, Window } from '../backend/fused-kernels.js';
import { ShapeError, show } from '../core/errors.js';
import {
  type Attrs,
  composedGradients,
  type GradientRule,
  hasKernel,
  isHigherOrder,
  runKernel,
} from './fused.js';
import { checkShape, overPixels, sizes4 } from './shape.js';

/** What {@link conv2d} does around the convolution itself. */
export interface ConvOptions {
  /** Zeros on each side. Default: 0. */
  padding?: number;
  /** `[out]`, or `[batch, out]`. */
  bias?: tf.Tensor;
  /** Shaped as the result. */
  residual?: tf.Tensor;
  /** Default: 1. */
  scale?: number;
}

function convolve(x: tf.Tensor, weight: tf.Tensor, [{ padding }]: Window): tf.Tensor {
  // Padded apart, because libtensorflow's gradients take only `same` and `valid`.
  const margins = [0, padding, padding, 0].map((n): [number, number] => [n, n]);
  const padded = padding > 0 ? tf.pad(x, margins) : x;
  const filter = tf.transpose(weight, [2, 3, 1, 0]);
  return tf.conv2d(padded as tf.Tensor4D, filter as tf.Tensor4D, 1, 'valid');
}

const gradient: GradientRule<Attrs<'NemoConv'> & { biasAxes?: number[] }> = {
  inputs: ['x', 'weight'],
  backward(outer, saved, { window, scale, biasAxes }) {
    const [x, weight] = saved;
    const dy = scale === 1 ? outer : tf.mul(outer, scale);
    if (dy !== outer) saved.push(dy);
    const products = isHigherOrder()
      ? composedGradients((t) => convolve(t.x, t.weight, window), { x, weight }, dy)
      : {
          x: () => runKernel('NemoConvInputGrad', { dy, weight }, { window }),
          weight: () => runKernel('NemoConvWeightGrad', { x, dy }, { window }),
        };
    return { ...products, bias: () => tf.sum(dy, biasAxes), residual: () => tf.clone(dy) };
  },
};

/**
 * (x ⋆ weight + bias + residual) × scale, with stride 1.
 *
 * @param x - `[batch, height, width, in]`
 * @param weight - `[out, in, kernel height, kernel width]`, as PyTorch stores it
 */
export function conv2d(x: tf.Tensor, weight: tf.Tensor, options: ConvOptions = {}): tf.Tensor {
  const { padding = 0, bias, residual, scale = 1 } = options;
  checkShape('conv2d', 'weight', weight, ['out', 'in', 'height', 'width']);
  const [outputs, inputs, ...taps] = sizes4(weight);
  checkShape('conv2d', 'x', x, ['batch', 'height', 'width', inputs]);
  const [batch, height, width] = sizes4(x);
  const sweep = (input: number, count: number): Sweep => {
    const output = input + 2 * padding - count + 1;
    return { input, output, taps: count, padding, stride: 1, dilation: 1, spacing: 1 };
  };
  const window: Window = [sweep(height, taps[0]), sweep(width, taps[1])];
  if (weight.size === 0 || window.some(({ input, output }) => input < 1 || output < 1)) {
    throw new ShapeError(`conv2d: weight ${show(weight.shape)} does not fit x ${show(x.shape)}.`);
  }
  const shape = [batch, window[0].output, window[1].output, outputs];
  if (bias) checkShape('conv2d', 'bias', bias, bias.rank === 2 ? [batch, outputs] : [outputs]);
  if (residual) checkShape('conv2d', 'residual', residual, shape);

  if (hasKernel('NemoConv')) {
    const tensors = { x, weight, ...(bias && { bias }), ...(residual && { residual }) };
    const attrs = { window, scale, biasAxes: bias?.rank === 2 ? [1, 2] : [0, 1, 2] };
    return runKernel('NemoConv', tensors, attrs, gradient);
  }
  // libtensorflow would give the input's shape.
  if (batch === 0) return tf.zeros(shape);
  return tf.tidy(() => {
    let y = convolve(x, weight, window);
    if (bias) y = tf.add(y, overPixels(bias));
    if (residual) y = tf.add(y, residual);
    return scale === 1 ? y : tf.mul(y, scale);
  });
}
