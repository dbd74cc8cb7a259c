import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';

/** The kinds of position channels. */
export const GRID_TYPES = [
  'sinusoidal',
  'sinusoidal_octave',
  'learnable',
  'linear',
  'test',
] as const;

/** A kind of position channels. `test` holds the row and the column. */
export type GridType = (typeof GRID_TYPES)[number];

/** A channel's value at a point whose coordinates run from 0 to 1. */
type Channel = (y: number, x: number) => number;

function frequencies(type: GridType, count: number): number[] {
  // `sinusoidal` misses whole octaves, but trained weights depend on its spacing.
  const spacing = type === 'sinusoidal' && count > 1 ? count / (count - 1) : 1;
  return Array.from({ length: count }, (_, i) => 2 * Math.PI * 2 ** (i * spacing));
}

function channelsOf(type: GridType, count: number, height: number, width: number): Channel[] {
  if (type === 'linear') return [(_, x) => 2 * x - 1, (y) => 2 * y - 1];
  if (type === 'test') return [(y) => y * (height - 1), (_, x) => x * (width - 1)];
  return frequencies(type, count / 4).flatMap((f) =>
    [Math.sin, Math.cos].flatMap((wave): Channel[] => [(_, x) => wave(f * x), (y) => wave(f * y)]),
  );
}

/** Throws unless a grid of this type can have `count` channels. */
export function checkGridChannels(owner: string, type: GridType, count: number): void {
  if (count === 0 || type === 'learnable') return;
  const waves = type.startsWith('sinusoidal');
  if (waves ? count % 4 === 0 : count === 2) return;
  const needed = `${waves ? 'a multiple of 4' : '2 or 0'} for gridtype "${type}"`;
  throw new ArgumentError(`${owner}: nGridChannels must be ${needed}, but is ${count}.`);
}

/** The fixed position channels `[count, height, width]`. */
export function positionGrid(type: GridType, [count, height, width]: number[]): tf.Tensor {
  const values = new Float32Array(count * height * width);
  let at = 0;
  for (const channel of channelsOf(type, count, height, width)) {
    for (let row = 0; row < height; row++) {
      for (let column = 0; column < width; column++) {
        values[at++] = channel(row / (height - 1 || 1), column / (width - 1 || 1));
      }
    }
  }
  return tf.tensor(values, [count, height, width]);
}
