import * as tf from '@tensorflow/tfjs-core';
import { conv2d } from './conv2d.js';
import { hasKernel } from './fused.js';

/**
 * x weightᵀ + bias + residual
 *
 * @param x - `[..., in]`
 * @param weight - `[out, in]`, perhaps with more axes of length 1
 * @param bias - `[out]`
 * @param residual - `[..., out]`
 */
export function linear(
  x: tf.Tensor,
  weight: tf.Tensor,
  bias?: tf.Tensor,
  residual?: tf.Tensor,
): tf.Tensor {
  const [outputs, inputs] = (weight as tf.Tensor2D).shape;
  const [rows, shape] = [x.size / inputs, x.shape.with(-1, outputs)];
  return tf.tidy(() => {
    if (rows > 0 && x.dtype === 'float32' && hasKernel('NemoConv')) {
      const image = (t: tf.Tensor) => tf.reshape(t, [1, 1, rows, -1]);
      const taps = tf.reshape(weight, [outputs, inputs, 1, 1]);
      return tf.reshape(
        conv2d(image(x), taps, { bias, residual: residual && image(residual) }),
        shape,
      );
    }
    // Flattened, because a product that broadcasts over batches has no gradient.
    const matrix = tf.reshape(weight, [outputs, inputs]);
    const product = tf.matMul(tf.reshape(x, [rows, inputs]), matrix, false, true);
    const y = tf.reshape(bias ? tf.add(product, bias) : product, shape);
    return residual ? tf.add(y, residual) : y;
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
