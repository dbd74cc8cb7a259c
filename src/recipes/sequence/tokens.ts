import * as tf from '@tensorflow/tfjs-core';
import type { Size } from '../../data/grid.js';

/** The least power of two, as the side of a patch, that leaves at most `tokens` of them. */
export const patchFor = ({ height, width }: Size, tokens: number) =>
  2 ** Math.max(0, Math.ceil(Math.log2((height * width) / tokens) / 2));

/** Fits a grid to a network that takes only multiples of `step`, by zeros after each axis. */
export function framed({ height, width }: Size, step: number) {
  const shape = [height, width].map((size) => Math.ceil(size / step) * step);
  const fits = shape[0] === height && shape[1] === width;
  return {
    shape,
    /** Runs `network` on `[batch, channels, height, width]`, and crops what it gives. */
    apply(x: tf.Tensor, network: (padded: tf.Tensor) => tf.Tensor): tf.Tensor {
      if (fits) return network(x);
      const padded = tf.pad(x, [
        [0, 0],
        [0, 0],
        [0, shape[0] - height],
        [0, shape[1] - width],
      ]);
      return tf.slice(network(padded), 0, [-1, -1, height, width]);
    },
  };
}
