import * as tf from '@tensorflow/tfjs-core';
import { type Sweep, transposeWindow, type Window } from '../backend/fused-kernels.js';
import { ShapeError, show } from '../core/errors.js';
import { composeConvolution } from './conv2d.js';
import { type Attrs, type GradientRule, hasKernel, runKernel } from './fused.js';
import { checkShape, sizes4, toChannelsFirst, toChannelsLast } from './shape.js';

type Plan = Attrs<'NemoResample'>;

/** Treats each channel as an image of its own, since `conv2d` has second derivatives. */
function compose(x: tf.Tensor, { window, filter }: Plan): tf.Tensor {
  const [batch, height, width, channels] = sizes4(x);
  const images = tf.reshape(toChannelsFirst(x), [-1, height, width, 1]);
  const taps = tf.tensor([[filter.map((a) => filter.map((b) => a * b))]]);
  const size = window.map(({ output }) => output);
  return toChannelsLast(
    tf.reshape(composeConvolution(images, taps, window), [batch, channels, ...size]),
  );
}

const gradient: GradientRule<Plan> = {
  inputs: [],
  backward(dy, _, { window, filter }) {
    const adjoint = { window: transposeWindow(window), filter: filter.toReversed() };
    return { x: () => runKernel('NemoResample', { x: dy }, adjoint, gradient) };
  },
};

function resample(x: tf.Tensor, filter: number[], sweep: (input: number) => Sweep): tf.Tensor {
  checkShape('resample', 'x', x, ['batch', 'height', 'width', 'channels']);
  const [, height, width] = sizes4(x);
  const window: Window = [sweep(height), sweep(width)];
  if (window.some(({ input, output }) => input < 1 || output < 1)) {
    throw new ShapeError(`resample: x ${show(x.shape)} is too small for ${filter.length} taps.`);
  }
  if (!hasKernel('NemoResample')) return tf.tidy(() => compose(x, { window, filter }));
  return runKernel('NemoResample', { x }, { window, filter }, gradient);
}

function scaledTo(total: number, filter: readonly number[]): number[] {
  const sum = filter.reduce((a, b) => a + b);
  return filter.map((tap) => (tap * total) / sum);
}

/** Halves `[batch, height, width, channels]`, smoothing with `filter` along both axes. */
export function downsample(x: tf.Tensor, filter: readonly number[], padding: number): tf.Tensor {
  const taps = filter.length;
  return resample(x, scaledTo(1, filter), (input) => {
    const output = Math.floor((input + 2 * padding - taps) / 2) + 1;
    return { input, output, taps, padding, stride: 2, spacing: 1, dilation: 1 };
  });
}

/** Doubles `[batch, height, width, channels]`: four times the transpose of {@link downsample}. */
export function upsample(x: tf.Tensor, filter: readonly number[], padding: number): tf.Tensor {
  const taps = filter.length;
  return resample(x, scaledTo(2, filter).reverse(), (input) => {
    const output = 2 * (input - 1 - padding) + taps;
    return { input, output, taps, padding: taps - 1 - padding, stride: 1, spacing: 2, dilation: 1 };
  });
}
