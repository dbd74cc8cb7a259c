import * as tf from '@tensorflow/tfjs-core';
import { DataError } from '../../core/errors.js';
import { RunningMoments } from '../../core/moments.js';
import { type Grid, joinPlanes, planeOf, type Size, wrapDegrees } from '../../data/grid.js';
import { zenithPlane } from '../../data/sun.js';
import { type Climate, rootMeanSquare } from './climate.js';

const DEGREE = Math.PI / 180;

function standardised(plane: Float32Array): Float32Array {
  const { mean, deviation } = new RunningMoments().add(plane);
  return plane.map((value) => (value - mean) / deviation || 0);
}

function positionPlanes(grid: Grid): Float32Array[] {
  const { lat, lon, geographic } = grid;
  if (!geographic) return [planeOf(grid, (y) => y), planeOf(grid, (_, x) => x)].map(standardised);
  const around = (wave: (angle: number) => number) =>
    lon.map((x, i) => Math.cos(lat[i] * DEGREE) * wave(wrapDegrees(x) * DEGREE));
  return [lat.map((y) => Math.sin(y * DEGREE)), around(Math.cos), around(Math.sin)].map(
    standardised,
  );
}

/** Each cell's area, taken as the cosine of its latitude, with a mean of 1. */
export function areaWeights({ lat, geographic }: Grid): Float32Array {
  const areas = lat.map((degrees) =>
    geographic ? Math.max(0, Math.cos(degrees * DEGREE)) || 0 : 1,
  );
  const { mean } = new RunningMoments().add(areas);
  return areas.map((area) => area / mean);
}

/** Each sample's planes, as `[samples, planes, height, width]`. */
export const toImages = (samples: readonly (readonly Float32Array[])[], { height, width }: Size) =>
  tf.tensor(joinPlanes(samples.flat()), [samples.length, samples[0].length, height, width]);

/** Turns fields in physical units into what a network takes, and back. */
export class Inputs {
  /** What never changes: the static fields, the position, and each field's mean and variability. */
  readonly constants: Float32Array[];
  /** For each field, a cell's usual change over one step, in the units of {@link encode}. */
  readonly changeScales: Float32Array[];
  /** The root mean square of each of those. */
  readonly usualChanges: number[];
  private readonly areas: Float32Array;

  constructor(readonly climate: Climate) {
    const { fields, statics, grid } = climate;
    const maps = fields.flatMap(({ mean, change }) => [mean, change]);
    this.constants = [
      ...statics.map(standardised),
      ...positionPlanes(grid),
      ...maps.map(standardised),
    ];
    this.changeScales = fields.map(({ change, spread }) => change.map((value) => value / spread));
    this.usualChanges = this.changeScales.map(rootMeanSquare);
    this.areas = areaWeights(grid);
  }

  /** Departures from the mean, of about unit size. A missing cell gets 0. */
  encode(planes: readonly Float32Array[]): Float32Array[] {
    return this.climate.fields.map(({ mean, spread }, c) =>
      planes[c].map((value, i) => (value - mean[i]) / spread || 0),
    );
  }

  /** The reverse of {@link encode}. A cell that is missing in one of `sources` is missing here. */
  decode(planes: readonly Float32Array[], sources: readonly Float32Array[][]): Float32Array[] {
    return this.climate.fields.map(({ mean, spread }, c) =>
      planes[c].map((value, i) =>
        sources.some((source) => Number.isNaN(source[c][i])) ? NaN : mean[i] + value * spread,
      ),
    );
  }

  /**
   * What each cell's squared error counts in the loss: its area, over the field's usual squared
   * change. It is 0 where one of `times` is missing.
   */
  lossWeights(times: readonly Float32Array[][]): Float32Array[] {
    return this.usualChanges.map((usual, c) => {
      const weights = this.areas.map((area) => area / usual ** 2);
      for (const planes of times) {
        for (let i = 0; i < weights.length; i++) if (Number.isNaN(planes[c][i])) weights[i] = 0;
      }
      return weights;
    });
  }

  /** The cosine of the sun's zenith angle. It is 0 in a run that does not see the sun. */
  sun(date: string | undefined): Float32Array {
    const { sunlit, grid } = this.climate;
    if (!sunlit) return new Float32Array(grid.lat.length);
    if (date === undefined)
      throw new DataError("The run uses the sun's position, but the input's times are not dates.");
    return zenithPlane(grid, date);
  }
}
