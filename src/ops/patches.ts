import * as tf from '@tensorflow/tfjs-core';

// A convolution whose stride is its size is a linear layer on these.

type Sizes = readonly number[];

/** How many patches cover each axis. */
export const patchCounts = (sizes: Sizes, patch: Sizes) =>
  sizes.map((size, d) => Math.ceil(size / patch[d]));

/** The margin before each axis, when it is centred in whole patches. */
export const centredMargins = (sizes: Sizes, patch: Sizes) =>
  patchCounts(sizes, patch).map((count, d) => (count * patch[d] - sizes[d]) >> 1);

/** The order that takes `[batch, channels, count, patch, ...]` to `[batch, ...counts, channels, ...patch]`. */
const patchOrder = (patch: Sizes) => [
  0,
  ...patch.map((_, d) => 2 + 2 * d),
  1,
  ...patch.map((_, d) => 3 + 2 * d),
];

/**
 * `[batch, channels, ...sizes]` to `[batch, ...counts, channels × patch]`.
 *
 * @param margins - zeros before each axis. After it, zeros are added or cells dropped, to fit.
 */
export function toPatches(
  x: tf.Tensor,
  patch: Sizes,
  margins = centredMargins(x.shape.slice(2), patch),
): tf.Tensor {
  const [batch, channels, ...sizes] = x.shape;
  const counts = patchCounts(sizes, patch);
  const whole = counts.map((count, d) => count * patch[d]);
  return tf.tidy(() => {
    const kept = sizes.map((size, d) => Math.min(size, whole[d] - margins[d]));
    const zeros = kept.map((size, d): [number, number] => [
      margins[d],
      whole[d] - margins[d] - size,
    ]);
    let planes = tf.reshape(tf.cast(x, 'float32'), [batch * channels, ...sizes]);
    if (String(kept) !== String(sizes)) planes = tf.slice(planes, 0, [-1, ...kept]);
    if (zeros.flat().some(Boolean)) planes = tf.pad(planes, [[0, 0], ...zeros]);
    const split = tf.reshape(planes, [batch, channels, ...counts.flatMap((n, d) => [n, patch[d]])]);
    const features = channels * tf.util.sizeFromShape([...patch]);
    return tf.reshape(tf.transpose(split, patchOrder(patch)), [batch, ...counts, features]);
  });
}

/** `[batch, ...counts, channels × patch]` to `[batch, channels, ...sizes]`, cropped about the centre. */
export function fromPatches(patches: tf.Tensor, patch: Sizes, sizes: Sizes): tf.Tensor {
  const [batch, counts] = [patches.shape[0], patchCounts(sizes, patch)];
  const channels = patches.shape[patches.rank - 1] / tf.util.sizeFromShape([...patch]);
  const whole = counts.map((count, d) => count * patch[d]);
  return tf.tidy(() => {
    const split = tf.reshape(patches, [batch, ...counts, channels, ...patch]);
    const order = tf.backend_util.getUndoAxesPermutation(patchOrder(patch));
    let planes = tf.reshape(tf.transpose(split, order), [batch * channels, ...whole]);
    if (String(whole) !== String(sizes)) {
      planes = tf.slice(planes, [0, ...centredMargins(sizes, patch)], [-1, ...sizes]);
    }
    return tf.reshape(planes, [batch, channels, ...sizes]);
  });
}
