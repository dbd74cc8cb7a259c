import FFT from 'fft.js';

/** A discrete Fourier transform, in place, of complex numbers stored as (real, imaginary) pairs. */
export type Transform = (values: Float64Array) => void;

function powerOfTwo(length: number): Transform {
  const [fft, result] = [new FFT(length), new Float64Array(2 * length)];
  return (values) => {
    fft.transform(result, values);
    values.set(result);
  };
}

function multiplyBy(values: Float64Array, factors: Float64Array): void {
  for (let i = 0; i < factors.length; i += 2) {
    const [real, imaginary] = [values[i], values[i + 1]];
    values[i] = real * factors[i] - imaginary * factors[i + 1];
    values[i + 1] = real * factors[i + 1] + imaginary * factors[i];
  }
}

function conjugate(values: Float64Array, scale = 1): void {
  for (let i = 0; i < values.length; i += 2) {
    values[i] *= scale;
    values[i + 1] *= -scale;
  }
}

/** Bluestein's algorithm: a transform of any length as a convolution with a chirp. */
function anyLength(length: number): Transform {
  const size = 2 ** Math.ceil(Math.log2(2 * length));
  const transform = powerOfTwo(size);
  const [chirp, kernel, work] = [length, size, size].map((n) => new Float64Array(2 * n));
  for (let k = 0; k < length; k++) {
    const angle = (Math.PI * ((k * k) % (2 * length))) / length;
    chirp.set([Math.cos(angle), -Math.sin(angle)], 2 * k);
    for (const at of [k, (size - k) % size]) kernel.set([Math.cos(angle), Math.sin(angle)], 2 * at);
  }
  transform(kernel);
  return (values) => {
    work.fill(0).set(values);
    multiplyBy(work, chirp);
    transform(work);
    multiplyBy(work, kernel);
    inverseOf(transform)(work);
    multiplyBy(work, chirp);
    values.set(work.subarray(0, values.length));
  };
}

/** The inverse of a transform. */
export function inverseOf(transform: Transform): Transform {
  return (values) => {
    conjugate(values);
    transform(values);
    conjugate(values, 2 / values.length);
  };
}

/** The transform of `length` numbers. */
export function fourier(length: number): Transform {
  return length > 1 && (length & (length - 1)) === 0 ? powerOfTwo(length) : anyLength(length);
}

/** The transform of `[height, width]` numbers. */
export function fourier2d(height: number, width: number): Transform {
  const [alongX, alongY, column] = [fourier(width), fourier(height), new Float64Array(2 * height)];
  return (values) => {
    for (let y = 0; y < height; y++) alongX(values.subarray(2 * y * width, 2 * (y + 1) * width));
    for (let x = 0; x < width; x++) {
      for (let i = 0; i < 2 * height; i++) column[i] = values[2 * ((i >> 1) * width + x) + (i & 1)];
      alongY(column);
      for (let i = 0; i < 2 * height; i++) values[2 * ((i >> 1) * width + x) + (i & 1)] = column[i];
    }
  };
}

/** The signed number of waves that entry `index` of a transform stands for. */
export const waveNumber = (index: number, length: number) =>
  2 * index > length ? index - length : index;

/** A Hann window, which hides the jump between a signal's ends. A periodic signal needs none. */
export const hann = (length: number, periodic = false) =>
  Float64Array.from({ length }, (_, i) =>
    periodic ? 1 : Math.sin((Math.PI * (i + 0.5)) / length) ** 2,
  );
