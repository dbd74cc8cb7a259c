import * as tf from '@tensorflow/tfjs-core';

/**
 * x weightᵀ + bias
 *
 * @param x - `[..., in]`
 * @param weight - `[out, in]`
 * @param bias - `[out]`
 */
export function linear(x: tf.Tensor, weight: tf.Tensor, bias?: tf.Tensor): tf.Tensor {
  return tf.tidy(() => {
    const [outputs, inputs] = (weight as tf.Tensor2D).shape;
    // Flattened, because a product that broadcasts over batches has no gradient.
    const product = tf.matMul(x.rank === 2 ? x : tf.reshape(x, [-1, inputs]), weight, false, true);
    const y = bias ? tf.add(product, bias) : product;
    return x.rank === 2 ? y : tf.reshape(y, x.shape.with(-1, outputs));
  });
}
