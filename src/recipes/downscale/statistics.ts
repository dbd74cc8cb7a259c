import { CellMoments, RunningMoments } from '../../core/moments.js';
import { breathe } from '../../core/progress.js';
import { minus } from '../../data/grid.js';
import { type Periods, thinned } from '../periods.js';
import { readingAhead } from '../read-ahead.js';
import type { Listeners } from '../recipe.js';
import { CoarseView, type InputStatistics } from './coarse-view.js';
import { Interpolation } from './interpolation.js';
import { NormalEquations, regress } from './local-regression.js';
import type { Pairs } from './domain.js';
import { readStatics } from './pairs.js';
import type { Settings } from './settings.js';
import { survey, type Sweep } from './survey.js';
import type { TimeInputs } from './time-planes.js';
import { toModelled, type Transform } from './transform.js';

/** The most time steps that a scale is estimated from. The regression uses all of them. */
const SAMPLE = 500;

/** How one output channel is predicted before any network, and what is then left. */
export interface OutputStatistics {
  transform: Transform;
  /** Its mean. This and what follows are taken after the transform. */
  offset: number;
  /** Of the local regression, `[fine cells, predictors]`. */
  weights: Float32Array;
  /** The RMSE that the regression leaves. */
  scale: number;
  /**
   * The mean departure from interpolation: mostly the mark of terrain. NaN where there never was
   * data.
   */
  meanMap: Float32Array;
  /** The standard deviation that the regression leaves in each cell. */
  spreadMap: Float32Array;
}

/** What the networks' inputs and targets are measured by. The test period has no part in it. */
export interface Statistics {
  inputs: InputStatistics[];
  outputs: OutputStatistics[];
  /** The user's static fields, standardised, with 0 where they are missing. */
  statics: Float32Array[];
  /** How each auxiliary input is standardised. */
  auxiliary: { mean: number; deviation: number }[];
  timeInputs: TimeInputs;
}

function standardised(plane: Float32Array): Float32Array {
  const { mean, deviation } = new RunningMoments().add(plane);
  return plane.map((value) => (value - mean) / deviation || 0);
}

/** Fits the statistics to the training period. Validation only chooses the regression's penalty. */
export async function computeStatistics(
  pairs: Pairs,
  { training, validation }: Periods,
  settings: Settings,
  { onProgress, signal }: Listeners,
): Promise<Statistics> {
  const { domain, time } = pairs;
  const statics = (await readStatics(pairs, settings)).map(standardised);
  const sample = thinned(training, SAMPLE);
  const total = 3 * sample.length + training.length + validation.length;
  let done = 0;
  const sweep = async (times: readonly number[], use: Parameters<Sweep>[0]) => {
    const read = readingAhead((i) => pairs.read(times[Math.min(i, times.length - 1)]));
    for (const i of times.keys()) {
      await breathe(signal);
      use(await read(i));
      onProgress?.({ phase: 'prepare', fraction: ++done / total });
    }
  };
  const interpolation = new Interpolation(domain);
  const { nearest } = interpolation;
  const {
    inputs,
    outputs: bases,
    auxiliary,
  } = await survey(pairs, interpolation, (use) => sweep(sample, use), settings);

  type Use = (output: number, predictors: Float32Array, departure: Float32Array) => void;
  const departures = (times: number[], use: Use) =>
    sweep(times, ({ coarse, truth }) => {
      const view = new CoarseView(domain, interpolation, inputs, coarse);
      bases.forEach(({ transform, offset }, c) => {
        use(c, view.predictors(c), minus(toModelled(transform, truth[c]), view.base(c, offset)));
      });
    });

  const equations = () => bases.map(() => new NormalEquations(domain.coarse.lat.length, nearest));
  const [fitted, heldOut] = [equations(), equations()];
  await departures(training, (c, predictors, departure) => fitted[c].add(predictors, departure));
  await departures(validation, (c, predictors, departure) => heldOut[c].add(predictors, departure));
  const weights = fitted.map((sums, c) => sums.fit(heldOut[c]));

  const [before, after] = [0, 1].map(() => bases.map(() => new CellMoments(nearest.length)));
  await departures(sample, (c, predictors, departure) => {
    before[c].add(departure);
    after[c].add(minus(departure, regress(weights[c], predictors, nearest)));
  });
  const outputs = bases.map((base, c) => {
    const spreadMap = after[c].deviations();
    const scale = Math.sqrt(new RunningMoments().add(spreadMap.map((value) => value ** 2)).mean);
    return {
      ...base,
      weights: weights[c],
      scale: scale || 1,
      meanMap: before[c].means(),
      spreadMap,
    };
  });
  const timeOfDay = new Set(training.map((index) => time.dates?.[index].slice(-8))).size > 1;
  const zenith = settings.zenith && timeOfDay && domain.fine.geographic;
  return { inputs, outputs, statics, auxiliary, timeInputs: { timeOfDay, zenith } };
}
