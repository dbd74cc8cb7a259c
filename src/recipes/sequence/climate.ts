import { ArgumentError, DataError } from '../../core/errors.js';
import { CellMoments, RunningMoments } from '../../core/moments.js';
import { breathe } from '../../core/progress.js';
import { readStaticFields } from '../../data/dataset/dataset.js';
import { showSource } from '../../data/dataset/file-names.js';
import type { Channel, FieldSeries } from '../../data/field-series.js';
import { type Grid, minus } from '../../data/grid.js';
import { fillGaps } from '../../data/neighbours.js';
import { thinned } from '../periods.js';
import { alignTo } from '../../data/regions.js';
import type { Listeners } from '../recipe.js';
import type { Settings } from './settings.js';

const MOST_PAIRS = 1000;
/** A cell that was still in training may yet move, so its scale is at least this share of the usual. */
const LEAST_CHANGE = 0.1;

/** How one field behaves over the training period. */
export interface FieldClimate {
  /** Each cell's mean. */
  mean: Float32Array;
  /** The root mean square of each cell's change over one step. */
  change: Float32Array;
  /** That of the departures from the mean, over all cells. */
  spread: number;
}

/** All that a run knows of its data, besides its network. */
export interface Climate {
  channels: Channel[];
  grid: Grid;
  /** The time between fields, as {@link Timeline} measures it. */
  step: number;
  /** Whether the network sees the sun, which takes dates and places. */
  sunlit: boolean;
  fields: FieldClimate[];
  statics: Float32Array[];
}

/** The root mean square of the values that are not NaN. */
export function rootMeanSquare(values: Float32Array): number {
  const { mean, deviation } = new RunningMoments().add(values);
  return Math.hypot(mean, deviation);
}

async function readStatics({ path, grid }: FieldSeries, { statics, staticData, data }: Settings) {
  if (!statics && staticData)
    throw new ArgumentError('staticData needs statics, to name the fields to take.');
  const source = staticData ?? data ?? path;
  const fields = statics ? await readStaticFields(source, statics) : [];
  return fields.map((field) => alignTo(grid, field.grid, showSource(source), 'grid')(field.plane));
}

/** Measures the climate over pairs of training times that are one step apart. */
export async function measureClimate(
  series: FieldSeries,
  pairs: number[][],
  step: number,
  settings: Settings,
  { onProgress, signal }: Listeners,
): Promise<Climate> {
  const { channels, grid, time } = series;
  const statics = await readStatics(series, settings);
  // Sums are taken about a typical value, which keeps their digits.
  const origins = (await series.read(pairs[0][0])).map(
    (plane) => new RunningMoments().add(plane).mean || 0,
  );
  const [levels, changes] = [0, 1].map(() => channels.map(() => new CellMoments(grid.lat.length)));
  const sample = thinned(pairs, MOST_PAIRS);
  for (const [i, pair] of sample.entries()) {
    const [before, after] = await Promise.all(pair.map((index) => series.read(index)));
    after.forEach((plane, c) => {
      levels[c].add(plane.map((value) => value - origins[c]));
      changes[c].add(minus(plane, before[c]));
    });
    onProgress?.({ phase: 'prepare', fraction: (i + 1) / sample.length });
    await breathe(signal);
  }
  const fields = channels.map(({ name }, c) => {
    const drift = changes[c].means();
    const change = changes[c].deviations().map((deviation, i) => Math.hypot(deviation, drift[i]));
    if (change.every(Number.isNaN))
      throw new DataError(`${name} has only missing values in the training period.`);
    const least = LEAST_CHANGE * rootMeanSquare(change) || 1e-6 * Math.abs(origins[c]) || 1;
    return {
      mean: fillGaps(
        levels[c].means().map((mean) => mean + origins[c]),
        grid,
      ),
      change: change.map((value) => Math.max(value || 0, least)),
      spread: rootMeanSquare(levels[c].deviations()) || least,
    };
  });
  return {
    channels,
    grid,
    step,
    sunlit: grid.geographic && time.dates !== undefined,
    fields,
    statics,
  };
}
