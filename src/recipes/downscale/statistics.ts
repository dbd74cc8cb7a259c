import { DataError } from '../../core/errors.js';
import { CellMoments, RunningMoments } from '../../core/moments.js';
import { breathe } from '../../core/progress.js';
import { fillGaps } from '../../data/neighbours.js';
import { type Periods, thinned } from '../periods.js';
import type { Listeners } from '../recipe.js';
import { CoarseView, type InputStatistics } from './coarse-view.js';
import { Interpolation } from './interpolation.js';
import { NormalEquations, regress } from './local-regression.js';
import type { Pairs } from './pairs.js';

/** The most time steps that a scale is estimated from. The regression uses all of them. */
const SAMPLE = 500;

/** How one output channel is predicted before any network, and what is then left. */
export interface OutputStatistics {
  /** Its mean. */
  offset: number;
  /** Of the local regression, `[fine cells, predictors]`. */
  weights: Float32Array;
  /** The RMSE that the regression leaves. */
  scale: number;
  /** The mean departure from interpolation: mostly the mark of terrain. NaN where there never was data. */
  meanMap: Float32Array;
  /** The standard deviation that the regression leaves in each cell. */
  spreadMap: Float32Array;
}

/** What the networks' inputs and targets are measured by. The test period has no part in it. */
export interface Statistics {
  inputs: InputStatistics[];
  outputs: OutputStatistics[];
  /** Whether the times are dates that differ in their time of day. */
  hasTimeOfDay: boolean;
}

type Sweep = (
  times: readonly number[],
  use: (snapshot: ReturnType<Pairs['read']>) => void,
) => Promise<void>;

const minus = (a: Float32Array, b: Float32Array) => a.map((value, i) => value - b[i]);

async function survey(
  { domain, path }: Pairs,
  interpolation: Interpolation,
  sweep: Sweep,
  times: number[],
) {
  const moments = (channels: unknown[]) => channels.map(() => new RunningMoments());
  const [levels, details, truths] = [domain.inputs, domain.inputs, domain.outputs].map(moments);
  await sweep(times, ({ coarse, truth }) => {
    coarse.forEach((plane, c) => {
      levels[c].add(plane);
      details[c].add(interpolation.detail(fillGaps(plane, domain.coarse)));
    });
    truth.forEach((plane, c) => truths[c].add(plane));
  });
  const empty = [...levels, ...truths].findIndex(({ count }) => count === 0);
  if (empty >= 0) {
    const { name } = [...domain.inputs, ...domain.outputs][empty];
    throw new DataError(`${name} has only missing values in the training period of ${path}.`);
  }
  const inputs = levels.map(({ mean, deviation }, c) => ({
    mean,
    deviation: deviation || 1,
    detailDeviation: details[c].deviation || 1,
  }));
  return { inputs, offsets: truths.map(({ mean }) => mean) };
}

/** Fits the statistics to the training period. Validation only chooses the regression's penalty. */
export async function computeStatistics(
  pairs: Pairs,
  { training, validation }: Periods,
  { onProgress, signal }: Listeners,
): Promise<Statistics> {
  const { domain, time } = pairs;
  const sample = thinned(training, SAMPLE);
  const total = 2 * sample.length + training.length + validation.length;
  let done = 0;
  const sweep: Sweep = async (times, use) => {
    for (const index of times) {
      await breathe(signal);
      use(pairs.read(index));
      onProgress?.({ phase: 'prepare', fraction: ++done / total });
    }
  };
  const interpolation = new Interpolation(domain);
  const { nearest } = interpolation;
  const { inputs, offsets } = await survey(pairs, interpolation, sweep, sample);

  type Use = (output: number, predictors: Float32Array, departure: Float32Array) => void;
  const departures = (times: number[], use: Use) =>
    sweep(times, ({ coarse, truth }) => {
      const view = new CoarseView(domain, interpolation, inputs, coarse);
      truth.forEach((plane, c) =>
        use(c, view.predictors(c), minus(plane, view.base(c, offsets[c]))),
      );
    });

  const equations = () => offsets.map(() => new NormalEquations(domain.coarse.lat.length, nearest));
  const [fitted, heldOut] = [equations(), equations()];
  await departures(training, (c, predictors, departure) => fitted[c].add(predictors, departure));
  await departures(validation, (c, predictors, departure) => heldOut[c].add(predictors, departure));
  const weights = fitted.map((sums, c) => sums.fit(heldOut[c]));

  const [before, after] = [0, 1].map(() => offsets.map(() => new CellMoments(nearest.length)));
  await departures(sample, (c, predictors, departure) => {
    before[c].add(departure);
    after[c].add(minus(departure, regress(weights[c], predictors, nearest)));
  });
  const outputs = offsets.map((offset, c) => {
    const spreadMap = after[c].deviations();
    const scale = Math.sqrt(new RunningMoments().add(spreadMap.map((value) => value ** 2)).mean);
    return {
      offset,
      weights: weights[c],
      scale: scale || 1,
      meanMap: before[c].means(),
      spreadMap,
    };
  });
  const timesOfDay = new Set(training.map((index) => time.dates?.[index].slice(-8)));
  return { inputs, outputs, hasTimeOfDay: timesOfDay.size > 1 };
}
