import * as tf from '@tensorflow/tfjs-core';
import { Module } from '../../nn/module.js';
import { modeRange, RealFourier } from '../../ops/fourier.js';
import { complexMatrix } from '../../ops/linear.js';
import { currentRng } from '../../ops/rng.js';

/** The transform that keeps the lowest `modes` of each axis, of both signs where there are two. */
export function lowestModes(sizes: readonly number[], modes: readonly number[]): RealFourier {
  const kept = modes.map((count, d) => [
    ...modeRange(0, count),
    ...(d < modes.length - 1 ? modeRange(sizes[d] - count, count) : []),
  ]);
  return new RealFourier(sizes, kept);
}

/** A convolution as one complex matrix for each low Fourier mode (Li et al. 2021). */
export class SpectralConv extends Module {
  /** One for each combination of signs, where the first axis's sign changes fastest. */
  private readonly corners: tf.Variable[];

  constructor(
    private readonly channels: number,
    private readonly modes: readonly number[],
  ) {
    super();
    const draw = () =>
      tf.div(currentRng().uniform([channels, channels, ...modes, 2]), channels ** 2);
    this.corners = Array.from({ length: 2 ** (modes.length - 1) }, (_, i) =>
      this.addParameter(`weights${i + 1}`, tf.tidy(draw)),
    );
  }

  /** `[batch, ...sizes, channels]` to the same shape, where `fourier` is from {@link lowestModes}. */
  forward(x: tf.Tensor, fourier: RealFourier): tf.Tensor {
    const [batch, { channels }] = [x.shape[0], this];
    return tf.tidy(() => {
      let parts: tf.Tensor[] = this.corners.map((w) => tf.reshape(w, [-1, ...this.modes, 2]));
      for (let axis = 1; parts.length > 1; axis++) {
        parts = parts.flatMap((part, i, all) =>
          i % 2 ? [] : [tf.concat([part, all[i + 1]], axis)],
        );
      }
      const byMode = tf.transpose(tf.reshape(parts[0], [channels, channels, -1, 2]), [3, 2, 0, 1]);
      const [real, imaginary] = tf.unstack(byMode);
      const spectrum = fourier.forward(x);
      const rows = tf.transpose(tf.reshape(spectrum, [batch, -1, 2 * channels]), [1, 0, 2]);
      const mixed = tf.transpose(tf.matMul(rows, complexMatrix(real, imaginary)), [1, 0, 2]);
      return fourier.inverse(tf.reshape(mixed, spectrum.shape));
    });
  }
}
