import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { fourier, hann } from '../core/fourier.js';
import { RunningMoments } from '../core/moments.js';
import { flag, integer, resolveOptions } from '../core/options.js';
import { checkTensors } from './arguments.js';
import { RadialSpectrum } from './radial-spectrum.js';

/** Mean power by frequency. White noise has its variance at every frequency. */
export interface Spectrum {
  /** In cycles for each cell, above 0 and up to 1/2. */
  frequency: number[];
  power: number[];
}

/** Options of the spectra. */
export interface SpectrumOptions {
  /** Whether the field wraps around. If not, a Hann window hides its edges. Default: `false`. */
  periodic?: boolean;
}

/** Options of {@link autocorrelation}. */
export interface AutocorrelationOptions {
  /** Whether the lines wrap around. Default: `false`. */
  periodic?: boolean;
  /** Default: half the length. */
  maxLag?: number;
}

const periodicRule = () => ({ periodic: [flag(), false] as const });

/** The values of x, in pieces that each span its last `rank` axes. */
async function piecesOf(owner: string, x: tf.Tensor, rank: number): Promise<Float32Array[]> {
  checkTensors(owner, { x });
  const span = x.shape.slice(-rank);
  if (span.length < rank || x.size === 0 || span.some((length) => length < 2)) {
    throw new ShapeError(
      `${owner}: x ${show(x.shape)} needs ${rank} last axes of 2 or more values.`,
    );
  }
  const [values, size] = [Float32Array.from(await x.data()), tf.util.sizeFromShape(span)];
  return Array.from({ length: x.size / size }, (_, i) => values.subarray(i * size, (i + 1) * size));
}

/** A line less its mean, with 0 where it is NaN. */
function centred(line: Float32Array): Float64Array {
  const { mean } = new RunningMoments().add(line);
  return Float64Array.from(line, (value) => value - mean || 0);
}

/** The spectrum along the last axis of x `[..., length]`, averaged over the others. */
export async function powerSpectrum(
  x: tf.Tensor,
  options: SpectrumOptions = {},
): Promise<Spectrum> {
  const { periodic } = resolveOptions('powerSpectrum', options, periodicRule());
  const lines = await piecesOf('powerSpectrum', x, 1);
  const { length } = lines[0];
  const [transform, taper] = [fourier(length), hann(length, periodic)];
  const energy = lines.length * taper.reduce((sum, weight) => sum + weight ** 2, 0);
  const power = new Array<number>(length >> 1).fill(0);
  for (const line of lines) {
    const values = new Float64Array(2 * length);
    centred(line).forEach((value, i) => (values[2 * i] = value * taper[i]));
    transform(values);
    for (let k = 1; k <= power.length; k++)
      power[k - 1] += (values[2 * k] ** 2 + values[2 * k + 1] ** 2) / energy;
  }
  return { frequency: power.map((_, i) => (i + 1) / length), power };
}

/**
 * The spectrum of x `[..., height, width]`, averaged over rings of equal wavelength and all maps.
 */
export async function radialSpectrum(
  x: tf.Tensor,
  options: SpectrumOptions = {},
): Promise<Spectrum> {
  const { periodic } = resolveOptions('radialSpectrum', options, periodicRule());
  const maps = await piecesOf('radialSpectrum', x, 2);
  const [height, width] = x.shape.slice(-2);
  const spectrum = new RadialSpectrum(height, width, periodic);
  for (const map of maps) spectrum.add(map);
  return { frequency: spectrum.frequencies, power: spectrum.power() };
}

/**
 * The autocorrelation along the last axis of x `[..., length]`, pooled over the others, at the lags
 * from 0 to `maxLag`. Each line's own mean is taken off. Without
 * `periodic`, it is the usual estimate that shrinks by (length − lag) / length.
 */
export async function autocorrelation(
  x: tf.Tensor,
  options: AutocorrelationOptions = {},
): Promise<number[]> {
  const lines = (await piecesOf('autocorrelation', x, 1)).map(centred);
  const { length } = lines[0];
  const { periodic, maxLag } = resolveOptions('autocorrelation', options, {
    ...periodicRule(),
    maxLag: [integer(0), length >> 1],
  });
  const last = Math.min(length - 1, maxLag);
  const sums = Array.from({ length: last + 1 }, (_, lag) => {
    let sum = 0;
    for (const line of lines) {
      for (let i = 0; i < (periodic ? length : length - lag); i++)
        sum += line[i] * line[(i + lag) % length];
    }
    return sum;
  });
  return sums.map((sum) => sum / sums[0]);
}
