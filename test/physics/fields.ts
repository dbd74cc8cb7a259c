import * as tf from '@tensorflow/tfjs';

/** `f(x, y)` at each cell of a grid whose first cell is at the origin given. */
export const sampler =
  (height, width, [dx, dy], [x0, y0] = [0, 0]) =>
  (f) =>
    tf.tensor(
      Float32Array.from({ length: height * width }, (_, i) =>
        f(x0 + (i % width) * dx, y0 + Math.floor(i / width) * dy),
      ),
      [height, width],
    );

/** The largest magnitude in some tensors, or NaN if they hold one. */
export const largest = (...tensors) =>
  tensors
    .flat()
    .reduce((most, x) => x.dataSync().reduce((m, v) => Math.max(m, Math.abs(v)), most), 0);

export const parts = ({ continuity, momentum }) => [continuity, ...momentum];
