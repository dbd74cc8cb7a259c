import * as tf from '@tensorflow/tfjs-core';
import { ShapeError } from '../core/errors.js';
import { composeActivation } from './activation.js';
import {
  type Attrs,
  composedGradients,
  type GradientRule,
  hasKernel,
  isHigherOrder,
  readyGradients,
  runKernel,
} from './fused.js';
import { checkShape, overPixels, sizes4 } from './shape.js';

type Options = Attrs<'NemoGroupNorm'>;
type Inputs = Record<'x' | 'weight' | 'bias', tf.Tensor>;

function compose({ x, weight, bias }: Inputs, options: Options): tf.Tensor {
  const { groups, epsilon, unbiased, activation } = options;
  const [batch, height, width, channels] = sizes4(x);
  const count = (height * width * channels) / groups;
  const grouped = tf.reshape(x, [batch, height * width, groups, channels / groups]);
  const centred = tf.sub(grouped, tf.mean(grouped, [1, 3], true));
  const variance = tf.div(tf.sum(tf.square(centred), [1, 3], true), count - Number(unbiased));
  const standard = tf.reshape(tf.mul(centred, tf.rsqrt(tf.add(variance, epsilon))), x.shape);
  const z = tf.add(tf.mul(standard, overPixels(weight)), overPixels(bias));
  return composeActivation(z, activation);
}

const gradient: GradientRule<Options> = {
  inputs: ['x', 'weight', 'bias'],
  outputs: [false, true],
  backward(dy, [x, weight, bias, moments], options) {
    const inputs = { x, weight, bias };
    if (isHigherOrder()) return composedGradients((t) => compose(t, options), inputs, dy);
    const results: tf.Tensor[] = runKernel(
      'NemoGroupNormGrad',
      { ...inputs, moments, dy },
      options,
    );
    return readyGradients(['x', 'weight', 'bias'], results);
  },
};

/**
 * activation(x̂ × weight + bias), where x̂ is x standardised within each group of channels.
 *
 * @param x - `[batch, height, width, channels]`
 * @param weight - `[channels]`, or `[batch, channels]`
 * @param bias - shaped as `weight`
 */
export function groupNorm(
  x: tf.Tensor,
  weight: tf.Tensor,
  bias: tf.Tensor,
  options: Options,
): tf.Tensor {
  checkShape('groupNorm', 'x', x, ['batch', 'height', 'width', 'channels']);
  const [batch, , , channels] = sizes4(x);
  checkShape('groupNorm', 'weight', weight, weight.rank === 2 ? [batch, channels] : [channels]);
  checkShape('groupNorm', 'bias', bias, weight.shape);
  if (!(options.groups > 0) || channels % options.groups !== 0) {
    throw new ShapeError(`groupNorm: ${options.groups} groups do not divide ${channels} channels.`);
  }
  const inputs = { x, weight, bias };
  if (!hasKernel('NemoGroupNorm')) return tf.tidy(() => compose(inputs, options));
  const [y, moments]: tf.Tensor[] = runKernel('NemoGroupNorm', inputs, options, gradient);
  moments.dispose();
  return y;
}
