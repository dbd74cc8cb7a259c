import * as tf from '@tensorflow/tfjs-core';
import { integer, positive, resolveOptions } from '../../core/options.js';
import type { Guidance } from '../../diffusion/solver.js';

/** Options of {@link residualGuidance}. */
export interface ResidualGuidanceOptions {
  /** Steps of descent for each estimate. Default: 8. */
  steps?: number;
  /** It acts below this noise level, once the sample has taken shape. Default: 0.1. */
  below?: number;
}

/** The size of the move that measures how the residual responds. */
const PROBE = 1e-2;

/**
 * Guidance for any sampler: it lowers the squared `residual` of each estimate by conjugate gradients. A few
 * steps remove roughness, which breaks the equations most, and leave the large scales alone.
 *
 * @param residual - from `[batch, ...]` to any `[batch, ...]`, nearly linearly. Samples do not affect each other.
 */
export function residualGuidance(
  residual: (x: tf.Tensor) => tf.Tensor,
  options: ResidualGuidanceOptions = {},
): Guidance {
  const { steps, below } = resolveOptions('residualGuidance', options, {
    steps: [integer(0), 8],
    below: [positive(), 0.1],
  });
  const slopeAt = tf.grad((x) => tf.div(tf.sum(tf.square(residual(x))), 2));

  return (denoise, noisy, sigma) => {
    const estimate = denoise(noisy, sigma);
    const column = estimate.shape.map((size, axis) => (axis === 0 ? size : 1));
    const dot = (a: tf.Tensor, b: tf.Tensor) =>
      tf.reshape(tf.sum(tf.reshape(tf.mul(a, b), [column[0], -1]), 1), column);
    const ratio = (a: tf.Tensor, b: tf.Tensor) => tf.div(a, tf.add(b, 1e-20));
    let state = [tf.clone(estimate), tf.zerosLike(estimate), tf.ones(column)];
    for (let step = 0; step < steps && sigma < below; step++) {
      const [x, before, lastSize] = state;
      state = tf.tidy(() => {
        const slope = slopeAt(x);
        const size = dot(slope, slope);
        const direction = tf.sub(tf.mul(before, ratio(size, lastSize)), slope);
        const probe = tf.mul(
          direction,
          ratio(tf.scalar(PROBE), tf.sqrt(tf.div(dot(direction, direction), x.size / column[0]))),
        );
        const here = residual(x);
        const response = tf.sub(residual(tf.add(x, probe)), here);
        return [
          tf.sub(x, tf.mul(probe, ratio(dot(here, response), dot(response, response)))),
          direction,
          size,
        ];
      });
      tf.dispose([x, before, lastSize]);
    }
    return state[0];
  };
}
