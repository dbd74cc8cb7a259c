import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { oneOf, positive, resolveOptions, rule } from '../core/options.js';
import { RowMap } from '../ops/row-map.js';
import { stencil } from './stencils.js';

/** Options of {@link timeDerivative}. */
export interface TimeDerivativeOptions {
  /** The time from one frame to the next. */
  step: number;
  /** The axis of time. Default: -3, as in `[..., time, height, width]`. */
  dim?: number;
  /** The order of accuracy. It needs one frame more than this, or it drops. Default: 2. */
  order?: 2 | 4;
}

/** The rate of change at each of two or more evenly spaced frames, in the shape of `frames`. */
export function timeDerivative(frames: tf.Tensor, options: TimeDerivativeOptions): tf.Tensor {
  const { step, dim, order } = resolveOptions('timeDerivative', options, {
    step: positive(),
    dim: [rule<number>('an integer', Number.isInteger), -3],
    order: [oneOf([2, 4]), 2],
  });
  const shape = frames instanceof tf.Tensor ? frames.shape : [];
  const count = shape.at(dim) ?? 0;
  if (count < 2) {
    throw new ShapeError(
      `timeDerivative: frames has shape ${show(shape)}, but needs 2 or more along axis ${dim}.`,
    );
  }
  const taps = Array.from({ length: count }, (_, frame) =>
    stencil(1, order, frame, count - 1 - frame).map(([offset, weight]) => ({
      frame,
      offset,
      weight,
    })),
  ).flat();
  // Differences come first, so that what does not change has a rate of exactly 0.
  const differences = RowMap.of(count, taps.length, (i) => [
    [taps[i].frame + taps[i].offset, 1],
    [taps[i].frame, -1],
  ]);
  const sums = new RowMap(taps.length, count, {
    targets: taps.map(({ frame }) => frame),
    sources: taps.map((_, i) => i),
    weights: taps.map(({ weight }) => weight / step),
  });
  return tf.tidy(() => {
    const before = tf.util.sizeFromShape(shape.slice(0, dim));
    const folded = tf.reshape(tf.cast(frames, 'float32'), [before, count, -1]);
    return tf.reshape(sums.apply(differences.apply(folded)), shape);
  });
}
