import { DataError } from '../../core/errors.js';
import { breathe } from '../../core/progress.js';
import type { PredictedField, Predictions } from '../predictions-file.js';
import type { Listeners } from '../recipe.js';
import { areaWeights } from '../sequence/inputs.js';
import { indicesByValue, WeightedMean, whereBothKnown } from '../sequence/scoring.js';
import { figure, labelOf } from '../table-text.js';

const SCORES_VERSION = 1;
/** The histograms reach this many times linear interpolation's RMSE, in this many bins. */
const [REACH, BINS] = [3, 24];

/** How far some estimates are from the truth. Cells weigh as the cosine of their latitude. */
export interface InterpolationErrors {
  rmse: number;
  mae: number;
  /** The share of the area in each bin of absolute error. The last bin has no upper end. */
  histogram: number[];
}

/** The errors at some of the times between the ends. */
export interface OffsetScores extends InterpolationErrors {
  /** Those of the straight line between the ends. */
  linear: InterpolationErrors;
}

/** What `scores.json` holds after `interpolate`. */
export interface InterpolateScores {
  /** Of this format. */
  version: number;
  interval: string;
  /** The number of times scored. The given ends are not among them. */
  times: number;
  variables: Record<
    string,
    OffsetScores & {
      units?: string;
      /** The width of the histograms' bins, which start at 0. */
      binWidth: number;
      /** By the hours since the interval's start. */
      offsets: (OffsetScores & { hours: number })[];
    }
  >;
}

class Tally {
  private readonly squares = new WeightedMean();
  private readonly sizes = new WeightedMean();
  private readonly bins = new Array<number>(BINS).fill(0);

  constructor(private readonly binWidth: number) {}

  add(areas: Float32Array, estimate: Float32Array, truth: Float32Array): void {
    const sizes = estimate.map((value, i) => Math.abs(value - truth[i]));
    this.squares.add(areas, (cell) => sizes[cell] ** 2);
    this.sizes.add(areas, (cell) => sizes[cell]);
    sizes.forEach((size, cell) => {
      if (size >= 0) this.bins[Math.min(BINS - 1, Math.floor(size / this.binWidth))] += areas[cell];
    });
  }

  result(): InterpolationErrors {
    const total = this.bins.reduce((a, b) => a + b);
    return {
      rmse: Math.sqrt(this.squares.value),
      mae: this.sizes.value,
      histogram: this.bins.map((area) => area / total),
    };
  }
}

async function scoreField(
  field: PredictedField,
  areas: Float32Array,
  offsets: [number, number[]][],
  afterTime: () => Promise<void>,
) {
  const read = async (time: number) => {
    const {
      members: [ours],
      truth,
    } = await field.read(time);
    return {
      estimates: [ours, await field.plane('input', time)],
      truth: whereBothKnown(truth, ours),
    };
  };
  const baseline = new WeightedMean();
  for (const time of offsets.flatMap(([, times]) => times)) {
    const { estimates, truth } = await read(time);
    baseline.add(areas, (cell) => (estimates[1][cell] - truth[cell]) ** 2);
  }
  const { name, units } = field.channel;
  if (Number.isNaN(baseline.value))
    throw new DataError(`${name} has only missing values in the test period.`);
  const binWidth = Number(((REACH * Math.sqrt(baseline.value)) / BINS).toPrecision(1)) || 1;

  const pair = () => [new Tally(binWidth), new Tally(binWidth)];
  const resultOf = ([ours, linear]: Tally[]) => ({ ...ours.result(), linear: linear.result() });
  const [overall, byOffset] = [pair(), [] as (OffsetScores & { hours: number })[]];
  for (const [hours, times] of offsets) {
    const own = pair();
    for (const time of times) {
      const { estimates, truth } = await read(time);
      for (const tallies of [own, overall])
        tallies.forEach((tally, i) => tally.add(areas, estimates[i], truth));
      await afterTime();
    }
    byOffset.push({ hours, ...resultOf(own) });
  }
  return { units, ...resultOf(overall), binWidth, offsets: byOffset };
}

/** Scores the times between the given ends. */
export async function score(
  predictions: Predictions,
  interval: string,
  { onProgress, signal }: Listeners,
): Promise<InterpolateScores> {
  const { fields, grid } = predictions;
  const offsets = indicesByValue((await predictions.series('offset')).values).filter(
    ([hours]) => hours > 0,
  );
  const times = offsets.reduce((count, [, indices]) => count + indices.length, 0);
  let done = 0;
  const afterTime = () => {
    onProgress?.({ phase: 'score', fraction: ++done / (times * fields.length) });
    return breathe(signal);
  };
  const entries = [];
  for (const field of fields)
    entries.push([
      field.channel.name,
      await scoreField(field, areaWeights(grid), offsets, afterTime),
    ] as const);
  return { version: SCORES_VERSION, interval, times, variables: Object.fromEntries(entries) };
}

/** An offset as text. */
export const showOffset = (hours: number) => `+${Number(hours.toPrecision(4))} h`;

/** The errors by offset as rows of text, under a row of headings. */
export function offsetTable({ variables }: InterpolateScores): string[][] {
  const rows = Object.entries(variables).flatMap(([name, scores]) => {
    const row = (offset: string, { rmse, mae, linear }: OffsetScores) => [
      labelOf(name, scores.units),
      offset,
      ...[rmse, linear.rmse, mae, linear.mae].map(figure),
    ];
    return [...scores.offsets.map((own) => row(showOffset(own.hours), own)), row('all', scores)];
  });
  return [['variable', 'offset', 'RMSE', 'linear RMSE', 'MAE', 'linear MAE'], ...rows];
}
