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
import { checkShape, overPixels, sizes4, toChannelsLast } from './shape.js';

/** What {@link conv2d} does around the convolution itself. */
export interface ConvOptions {
  /** Zeros on each side. Default: 0. */
  padding?: number;
  /** Default: 1. */
  stride?: number;
  /** The distance between taps. Default: 1. */
  dilation?: number;
  /** `[out]`, or `[batch, out]`. */
  bias?: tf.Tensor;
  /** Shaped as the result. */
  residual?: tf.Tensor;
  /** Default: 1. */
  scale?: number;
}

/** Puts `gap - 1` zeros after each row and column of `[images, height, width, channels]`. */
function spread(x: tf.Tensor, gap: number): tf.Tensor {
  if (gap === 1) return x;
  const [images, height, width, channels] = sizes4(x);
  const zeros = [0, gap - 1, 0, (gap - 1) * channels].map((n): [number, number] => [0, n]);
  const padded = tf.pad(tf.reshape(x, [images * height, 1, width, channels]), zeros);
  return tf.reshape(padded, [images, height * gap, width * gap, channels]);
}

/**
 * A convolution through any window, as a plain `valid` one: TensorFlow.js has no gradient with
 * dilation, and libtensorflow none with other padding.
 */
export function composeConvolution(x: tf.Tensor, weight: tf.Tensor, window: Window): tf.Tensor {
  const [{ spacing, stride, dilation }] = window;
  const margins = window.map(({ input, output, taps, padding }): [number, number] => [
    padding,
    Math.max(0, (output - 1) * stride + taps * dilation - padding - input * spacing),
  ]);
  const wide = spread(x, spacing);
  const padded = margins.flat().some(Boolean) ? tf.pad(wide, [[0, 0], ...margins, [0, 0]]) : wide;
  const filter =
    dilation === 1
      ? tf.transpose(weight, [2, 3, 1, 0])
      : tf.transpose(spread(toChannelsLast(weight), dilation), [1, 2, 3, 0]);
  const y = tf.conv2d(padded as tf.Tensor4D, filter as tf.Tensor4D, stride, 'valid');
  const size = window.map(({ output }) => output);
  return size.every((n, d) => n === y.shape[d + 1]) ? y : tf.slice(y, 0, [-1, ...size, -1]);
}

const gradient: GradientRule<Attrs<'NemoConv'> & { biasAxes?: number[] }> = {
  inputs: ['x', 'weight'],
  backward(outer, [x, weight], { window, scale, biasAxes }) {
    const dy = scale === 1 ? outer : tf.mul(outer, scale);
    const products = isHigherOrder()
      ? composedGradients((t) => composeConvolution(t.x, t.weight, window), { x, weight }, dy)
      : {
          x: () => runKernel('NemoConvInputGrad', { dy, weight }, { window }),
          weight: () => runKernel('NemoConvWeightGrad', { x, dy }, { window }),
        };
    return { ...products, bias: () => tf.sum(dy, biasAxes), residual: () => tf.clone(dy) };
  },
};

/** Convolves with the window that `sweep` gives for each axis. */
function slide(
  x: tf.Tensor,
  weight: tf.Tensor,
  sweep: (input: number, taps: number) => Sweep,
  { bias, residual, scale = 1 }: ConvOptions,
): tf.Tensor {
  const [outputs, inputs, ...taps] = sizes4(weight);
  checkShape('conv2d', 'x', x, ['batch', 'height', 'width', inputs]);
  const [batch, height, width] = sizes4(x);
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
    let y = composeConvolution(x, weight, window);
    if (bias) y = tf.add(y, overPixels(bias));
    if (residual) y = tf.add(y, residual);
    return scale === 1 ? y : tf.mul(y, scale);
  });
}

/**
 * (x ⋆ weight + bias + residual) × scale
 *
 * @param x - `[batch, height, width, in]`
 * @param weight - `[out, in, kernel height, kernel width]`, as PyTorch stores it
 */
export function conv2d(x: tf.Tensor, weight: tf.Tensor, options: ConvOptions = {}): tf.Tensor {
  const { padding = 0, stride = 1, dilation = 1 } = options;
  checkShape('conv2d', 'weight', weight, ['out', 'in', 'height', 'width']);
  const sweep = (input: number, taps: number): Sweep => {
    const output = Math.floor((input + 2 * padding - (taps - 1) * dilation - 1) / stride) + 1;
    return { input, output, taps, padding, stride, dilation, spacing: 1 };
  };
  return slide(x, weight, sweep, options);
}

/**
 * The transpose of {@link conv2d}, which enlarges by `stride`.
 *
 * @param x - `[batch, height, width, in]`
 * @param weight - `[in, out, kernel height, kernel width]`, as PyTorch stores it
 */
export function conv2dTranspose(
  x: tf.Tensor,
  weight: tf.Tensor,
  { padding = 0, stride = 1, dilation = 1, bias }: Omit<ConvOptions, 'residual' | 'scale'> = {},
): tf.Tensor {
  checkShape('conv2dTranspose', 'weight', weight, ['in', 'out', 'height', 'width']);
  const [inputs, outputs, down, across] = sizes4(weight);
  const reach = (taps: number) => (taps - 1) * dilation;
  if (padding > reach(Math.min(down, across))) {
    throw new ShapeError(
      `conv2dTranspose: padding ${padding} is wider than ${show(weight.shape)}.`,
    );
  }
  return tf.tidy(() => {
    if (down === stride && across === stride && dilation === 1 && padding === 0) {
      // No two taps overlap, so this is one product, with none of the zeros that spreading adds.
      const pointwise = tf.reshape(tf.transpose(weight, [2, 3, 1, 0]), [-1, inputs, 1, 1]);
      const taps = conv2d(x, pointwise, {
        bias: bias && tf.concat(new Array<tf.Tensor>(stride ** 2).fill(bias), -1),
      });
      const [batch, height, width] = sizes4(x);
      const lines = tf.reshape(taps, [batch * height, width, stride, stride * outputs]);
      const shape = [batch, height * stride, width * stride, outputs];
      return tf.reshape(tf.transpose(lines, [0, 2, 1, 3]), shape);
    }
    const sweep = (input: number, taps: number): Sweep => {
      const output = (input - 1) * stride + reach(taps) + 1 - 2 * padding;
      return {
        input,
        output,
        taps,
        dilation,
        padding: reach(taps) - padding,
        stride: 1,
        spacing: stride,
      };
    };
    return slide(x, tf.transpose(tf.reverse(weight, [2, 3]), [1, 0, 2, 3]), sweep, { bias });
  });
}
