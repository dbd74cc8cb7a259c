// The orthonormal 2-D real Fourier transform of a field that ranks share. A spectrum's last axis holds the
// real and the imaginary part.
import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { modeRange, transformAxis } from '../ops/fourier.js';
import { distributedTranspose } from './collectives.js';
import { gatherNumbers, type GroupLike, groupOf, offsetOf } from './process-group.js';

/** Options of {@link distributedRfft2} and {@link distributedIrfft2}. */
export interface DistributedFftOptions {
  /** Default: all ranks. */
  group?: GroupLike;
}

const samples = (count: number, parts: 1 | 2, weight: (k: number) => number = () => 1) => ({
  positions: Int32Array.from(modeRange(0, count)),
  weights: Float32Array.from(modeRange(0, count), weight),
  parts,
});

function checkRank(owner: string, x: tf.Tensor, layout: string, fits: boolean): void {
  if (!fits)
    throw new ShapeError(`${owner}: x has the shape ${show(x.shape)}, but must be ${layout}.`);
}

/**
 * From each rank's columns `[..., height, own columns]` to its rows of the spectrum,
 * `[..., own rows, width / 2 + 1, 2]`. The rows are shared out as `splitSizes` does.
 */
export function distributedRfft2(x: tf.Tensor, { group }: DistributedFftOptions = {}): tf.Tensor {
  checkRank('distributedRfft2', x, '[..., height, own columns]', x.rank >= 2);
  const [leading, [height, columns]] = [x.shape.slice(0, -2), x.shape.slice(-2)];
  const sizes = gatherNumbers(groupOf(group), columns);
  const width = offsetOf(sizes);
  const along = (length: number, parts: 1 | 2, modes: number) =>
    ({
      length,
      sign: -1,
      from: samples(length, parts, () => length ** -0.5),
      to: samples(modes, 2),
    }) as const;
  return tf.tidy(() => {
    const field = tf.reshape(x, [tf.util.sizeFromShape(leading), height, columns, 1, 1]);
    const rows = distributedTranspose(transformAxis(field, 1, along(height, 1, height)), 1, 2, {
      group,
      sizes,
    });
    const spectrum = transformAxis(rows, 2, along(width, 2, (width >> 1) + 1));
    return tf.reshape(spectrum, [...leading, ...spectrum.shape.slice(1, -1)]);
  });
}

/**
 * The inverse: from `[..., own rows, width / 2 + 1, 2]` to `[..., height, own columns]`.
 *
 * `width` is that of the whole field. Default: the even one.
 */
export function distributedIrfft2(
  x: tf.Tensor,
  { group, width }: DistributedFftOptions & { width?: number } = {},
): tf.Tensor {
  const [leading, [rows, modes, parts]] = [x.shape.slice(0, -3), x.shape.slice(-3)];
  const length = width ?? 2 * (modes - 1);
  checkRank(
    'distributedIrfft2',
    x,
    '[..., own rows, width / 2 + 1, 2]',
    parts === 2 && modes === (length >> 1) + 1,
  );
  const sizes = gatherNumbers(groupOf(group), rows);
  const height = offsetOf(sizes);
  // A mode also stands for its conjugate, unless it is its own.
  const from = samples(modes, 2, (k) => ((2 * k) % length === 0 ? 1 : 2));
  return tf.tidy(() => {
    const spectrum = tf.reshape(x, [tf.util.sizeFromShape(leading), rows, modes, 2, 1]);
    const wide = transformAxis(spectrum, 2, {
      length,
      sign: 1,
      from,
      to: samples(length, 2, () => length ** -0.5),
    });
    const columns = distributedTranspose(wide, 2, 1, { group, sizes });
    const to = samples(height, 1, () => height ** -0.5);
    const field = transformAxis(columns, 1, {
      length: height,
      sign: 1,
      from: samples(height, 2),
      to,
    });
    return tf.reshape(field, [...leading, ...field.shape.slice(1, 3)]);
  });
}
