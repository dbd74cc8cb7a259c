import * as tf from '@tensorflow/tfjs-core';
import type { FusedActivation } from '../backend/fused-kernels.js';
import { activate } from './activation.js';
import { conv2d } from './conv2d.js';
import {
  type Attrs,
  composedGradients,
  type GradientRule,
  hasKernel,
  isHigherOrder,
  runKernel,
} from './fused.js';
import type { RowMap } from './row-map.js';
import { checkShape } from './shape.js';

/** What {@link linear} does around the product itself. */
export interface LinearOptions {
  /** Applied to x first. Only x is then stored for the backward pass. Default: `identity`. */
  activation?: FusedActivation;
  /** Shaped as the result. */
  residual?: tf.Tensor;
  /** At most two terms `map.apply(table)`, for an x `[batch, rows, in]`. */
  gathered?: readonly (readonly [map: RowMap, table: tf.Tensor])[];
}

const sizesOf = ({ shape }: tf.Tensor) => (shape.length === 4 ? shape : [1, 1, ...shape]);

/** In stock ops, and flattened, because a product that broadcasts over batches has no gradient. */
function composeProduct(x: tf.Tensor, weight: tf.Tensor, bias?: tf.Tensor): tf.Tensor {
  const [samples, blocks, outputs, inputs] = sizesOf(weight);
  const [count, rows] = [samples * blocks, x.size / (samples * blocks * inputs)];
  const swap = (t: tf.Tensor, shape: number[]) =>
    blocks > 1 ? tf.transpose(tf.reshape(t, shape), [0, 2, 1, 3]) : t;
  const left = tf.reshape(swap(x, [samples, rows, blocks, inputs]), [count, rows, inputs]);
  const product = tf.matMul(left, tf.reshape(weight, [count, outputs, inputs]), false, true);
  const row = bias && tf.reshape(bias, [count, 1, outputs]);
  // Nor has a broadcast to no rows, as on a rank with no nodes.
  const y = row ? tf.add(product, rows > 0 ? row : tf.slice(row, 0, [-1, 0, -1])) : product;
  return tf.reshape(swap(y, [samples, blocks, rows, outputs]), x.shape.with(-1, blocks * outputs));
}

function compose(x: tf.Tensor, weight: tf.Tensor, bias?: tf.Tensor, residual?: tf.Tensor) {
  if (weight.rank === 2 && x.size > 0 && x.dtype === 'float32' && hasKernel('NemoConv')) {
    const [, , outputs, inputs] = sizesOf(weight);
    const image = (t: tf.Tensor) => tf.reshape(t, [1, 1, x.size / inputs, -1]);
    const taps = tf.reshape(weight, [outputs, inputs, 1, 1]);
    const y = conv2d(image(x), taps, { bias, residual: residual && image(residual) });
    return tf.reshape(y, x.shape.with(-1, outputs));
  }
  const y = composeProduct(x, weight, bias);
  return residual ? tf.add(y, residual) : y;
}

const gradient: GradientRule<Attrs<'NemoLinear'>> = {
  inputs: ['x', 'weight'],
  backward(dy, [x, weight], { activation, gathers }) {
    const scattered = (i: number) => () => (gathers[i] as RowMap).transposed().apply(dy);
    const added = { residual: () => tf.clone(dy), first: scattered(0), second: scattered(1) };
    if (isHigherOrder()) {
      const [samples, blocks, outputs] = sizesOf(weight);
      const sums = () => tf.sum(tf.reshape(dy, [samples, -1, blocks * outputs]), 1);
      const product = (t: Record<'x' | 'weight', tf.Tensor>) =>
        composeProduct(activate(t.x, activation), t.weight);
      const bias = () => tf.reshape(sums(), weight.shape.slice(0, -1));
      return { ...added, ...composedGradients(product, { x, weight }, dy), bias };
    }
    let both: tf.Tensor[] | undefined;
    const ofParameters = (): tf.Tensor[] =>
      (both ??= runKernel<'NemoLinearWeightGrad', tf.Tensor[]>(
        'NemoLinearWeightGrad',
        { x, weight, dy },
        { activation },
      ));
    return {
      ...added,
      x: () => runKernel('NemoLinearInputGrad', { x, weight, dy }, { activation }),
      weight: () => ofParameters()[0],
      bias: () => ofParameters()[1],
    };
  },
};

/**
 * activation(x) weightᵀ + bias + residual + gathered rows
 *
 * @param x - `[..., in]`, or `[samples or any, ..., blocks × in]`
 * @param weight - `[out, in]`, or for a block-diagonal layer `[samples or 1, blocks, out, in]`
 * @param bias - shaped as `weight` without its last axis
 */
export function linear(
  x: tf.Tensor,
  weight: tf.Tensor,
  bias?: tf.Tensor,
  { activation = 'identity', residual, gathered = [] }: LinearOptions = {},
): tf.Tensor {
  const [samples, blocks, outputs, inputs] = sizesOf(weight);
  // The kernels check no bounds.
  checkShape('linear', 'weight', weight, weight.rank === 4 ? weight.shape : ['out', 'in']);
  const leading = samples > 1 ? [samples, ...x.shape.slice(1, -1)] : x.shape.slice(0, -1);
  checkShape('linear', 'x', x, [...leading, blocks * inputs]);
  if (bias) checkShape('linear', 'bias', bias, weight.shape.slice(0, -1));
  if (residual) checkShape('linear', 'residual', residual, [...leading, blocks * outputs]);
  for (const [map, table] of gathered) {
    checkShape('linear', 'x', x, ['batch', map.outputs, inputs]);
    checkShape('linear', 'a table', table, [x.shape[0], map.inputs, outputs]);
  }

  const fusable = x.size * weight.size > 0 && x.dtype === 'float32';
  if (fusable && hasKernel('NemoLinear') && gathered.every(([map]) => map.isGather)) {
    const [first, second] = gathered.map(([, table]) => table);
    const given = Object.entries({ bias, residual, first, second }).filter(([, t]) => t);
    const attrs = { activation, gathers: gathered.map(([map]) => map) };
    return runKernel('NemoLinear', { x, weight, ...Object.fromEntries(given) }, attrs, gradient);
  }
  return tf.tidy(() => {
    const added = gathered.reduce((sum, [map, table]) => map.apply(table, sum), residual);
    return compose(activation === 'identity' ? x : activate(x, activation), weight, bias, added);
  });
}

/**
 * The real matrices `[..., 2 × in, 2 × out]` that act on rows (real parts, imaginary parts) as the
 * complex matrices `[..., in, out]` do.
 */
export function complexMatrix(real: tf.Tensor, imaginary: tf.Tensor): tf.Tensor {
  return tf.tidy(() =>
    tf.concat([tf.concat([real, imaginary], -1), tf.concat([tf.neg(imaginary), real], -1)], -2),
  );
}
