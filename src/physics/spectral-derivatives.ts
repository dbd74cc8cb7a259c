import * as tf from '@tensorflow/tfjs-core';
import { integer, resolveOptions } from '../core/options.js';
import { RealFourier } from '../ops/fourier.js';
import { eachAxis, type Vector } from './derivatives.js';
import { checkPartial, GridDerivatives, spacingRule } from './grid-derivatives.js';

/** Options of {@link SpectralDerivatives}. */
export interface SpectralDerivativesOptions {
  height: number;
  width: number;
  /** One step, or `[dx, dy]`. The period along x is `width * dx`. Default: 1. */
  spacing?: number | Vector<number>;
}

/** Derivatives of periodic fields `[..., height, width]` of any size, by Fourier transform. */
export class SpectralDerivatives extends GridDerivatives {
  private readonly spacing: Vector<number>;
  private readonly transforms: Vector<RealFourier>;

  constructor(options: SpectralDerivativesOptions) {
    const { height, width, spacing } = resolveOptions('SpectralDerivatives', options, {
      height: integer(),
      width: integer(),
      spacing: [spacingRule(), 1],
    });
    super('SpectralDerivatives', height, width);
    this.spacing = typeof spacing === 'number' ? [spacing, spacing] : spacing;
    this.transforms = [new RealFourier([width]), new RealFourier([height])];
  }

  steps(): Vector<number> {
    return this.spacing;
  }

  partial(f: tf.Tensor, axis: 0 | 1, times: 1 | 2 = 1): tf.Tensor {
    checkPartial(axis, times);
    const [size, channels] = axis ? [this.height, this.width] : [this.width, 1];
    const modes = (size >> 1) + 1;
    const factors = Array.from({ length: modes }, (_, mode) => {
      const k = (2 * Math.PI * mode) / (size * this.spacing[axis]);
      if (times === 2) return [-k * k, -k * k];
      // The Nyquist mode is a cosine, whose slope is 0 at every cell.
      return 2 * mode === size ? [0, 0] : [-k, k];
    });
    return tf.tidy(() => {
      const transform = this.transforms[axis];
      const spectrum = transform.forward(tf.reshape(this.cells(f), [-1, size, channels]));
      const swapped = times === 1 ? tf.reverse(spectrum, 2) : spectrum;
      const derived = tf.mul(swapped, tf.tensor(factors.flat(), [modes, 2, 1]));
      return tf.reshape(transform.inverse(derived), f.shape);
    });
  }

  surfaceGradient(level: tf.Tensor, wet: tf.Tensor): Vector<tf.Tensor> {
    return tf.tidy(() => {
      // Heights above the lowest wet level, which are exactly 0 in a lake at rest.
      const raised = this.combine([level, wet], (y, w) => tf.add(y, tf.mul(tf.sub(1, w), 1e30)));
      const heights = tf.mul(wet, tf.sub(level, tf.min(raised, [-2, -1], true)));
      // Each cell's sum of weighted differences from the wet cells alone.
      return eachAxis((axis) =>
        tf.sub(this.partial(heights, axis), tf.mul(heights, this.partial(wet, axis))),
      );
    });
  }
}
