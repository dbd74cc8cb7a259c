import { CellMoments, RunningMoments } from '../../core/moments.js';
import { breathe } from '../../core/progress.js';
import { counterpartOf } from '../../data/counterpart.js';
import { minus } from '../../data/grid.js';
import { type Periods, thinned } from '../periods.js';
import { readingAhead } from '../read-ahead.js';
import type { Listeners } from '../recipe.js';
import { CoarseView, type InputStatistics } from './coarse-view.js';
import { Interpolation } from './interpolation.js';
import { type ErrorScale, ErrorScaleFit } from './error-scale.js';
import {
  type Evidence,
  type FirstGuess,
  type Fitted,
  fitKriging,
  fitRidge,
  type HeldOutWeights,
} from './first-guess.js';
import type { Pairs } from './domain.js';
import { readStatics } from './pairs.js';
import type { Settings } from './settings.js';
import { survey } from './survey.js';
import type { TimeInputs } from './time-planes.js';
import { toModelled, type Transform } from './transform.js';

/** The most time steps that a scale is estimated from. The first guess uses all of them. */
const SAMPLE = 500;

/** How one output channel is predicted before any network, and what is then left. */
export interface OutputStatistics extends FirstGuess {
  transform: Transform;
  /** Its mean. This and what follows are taken after the transform. */
  offset: number;
  /** The RMSE that the first guess leaves. */
  scale: number;
  /**
   * The mean departure from interpolation: mostly the mark of terrain. NaN where there never was
   * data.
   */
  meanMap: Float32Array;
  /** The standard deviation that the first guess leaves in each cell. */
  spreadMap: Float32Array;
  /** Absent for a ridge regression, and for an output with no counterpart. */
  errorScale?: ErrorScale;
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

/** What the first guesses leave: at times that they were not fitted to, if they can. */
async function measureErrors(
  { domain, interpolation: { nearest }, outputs, sample, sweep }: Evidence,
  { guesses, heldOut }: Fitted,
) {
  type Use = (
    output: number,
    view: CoarseView,
    departure: Float32Array,
    error: Float32Array,
  ) => void;
  const errors = (use: Use) =>
    sweep(sample, (c, view, truth, time) => {
      const { offset } = outputs[c];
      const guess = { ...guesses[c], weights: heldOut(time)?.[c] ?? guesses[c].weights };
      const departure = minus(truth, view.base(c, offset));
      use(c, view, departure, minus(departure, view.correction(c, offset, guess)));
    });

  const [before, after] = [0, 1].map(() => outputs.map(() => new CellMoments(nearest.length)));
  // A fit's errors on its own data say little about their size in other weather.
  const fits = heldOut(sample[0]) && outputs.map(() => new ErrorScaleFit(domain.coarse, nearest));
  await errors((c, view, departure, error) => {
    before[c].add(departure);
    after[c].add(error);
    const contrast = view.contrast(c);
    if (contrast) fits?.[c].survey(contrast, error);
  });
  if (fits) {
    await errors((c, view, _, error) => {
      const contrast = view.contrast(c);
      if (contrast) fits[c].add(contrast, error);
    });
  }
  return outputs.map((_, c) => {
    const spreadMap = after[c].deviations();
    const scale = Math.sqrt(new RunningMoments().add(spreadMap.map((value) => value ** 2)).mean);
    const errorScale = fits?.[c].result();
    const meanMap = before[c].means();
    return { scale: scale || 1, meanMap, spreadMap, ...(errorScale && { errorScale }) };
  });
}

/** Fits the statistics to the time before the test. */
export async function computeStatistics(
  pairs: Pairs,
  periods: Periods,
  settings: Settings,
  { onProgress, signal }: Listeners,
): Promise<{ statistics: Statistics; heldOut: HeldOutWeights }> {
  const { domain, time } = pairs;
  const { training, validation } = periods;
  const statics = (await readStatics(pairs, settings)).map(standardised);
  const kriged = settings.firstGuess === 'kriging';
  const surveyed = thinned(training, SAMPLE);
  const sample = kriged ? thinned([...training, ...validation], SAMPLE) : surveyed;
  const total =
    2 * surveyed.length + training.length + validation.length + (kriged ? 3 : 1) * sample.length;
  let done = 0;
  type Use = (snapshot: Awaited<ReturnType<Pairs['read']>>, time: number) => void;
  const sweep = async (times: readonly number[], use: Use) => {
    const read = readingAhead((i) => pairs.read(times[Math.min(i, times.length - 1)]));
    for (const i of times.keys()) {
      await breathe(signal);
      use(await read(i), times[i]);
      onProgress?.({ phase: 'prepare', fraction: ++done / total });
    }
  };
  const interpolation = new Interpolation(domain);
  const {
    inputs,
    outputs: bases,
    auxiliary,
  } = await survey(pairs, interpolation, (use) => sweep(surveyed, use), settings);

  const evidence: Evidence = {
    domain,
    interpolation,
    periods,
    sample,
    outputs: bases.map(({ offset }, c) => {
      const own = counterpartOf(domain.outputs[c], domain.inputs);
      return { offset, deviation: own < 0 ? 0 : inputs[own].deviation };
    }),
    sweep: (times, use) =>
      sweep(times, ({ coarse, truth }, index) => {
        const view = new CoarseView(domain, interpolation, inputs, coarse);
        bases.forEach(({ transform }, c) => use(c, view, toModelled(transform, truth[c]), index));
      }),
    signal,
  };
  const fitted = await (kriged ? fitKriging : fitRidge)(evidence);
  const errors = await measureErrors(evidence, fitted);
  const outputs = bases.map((base, c) => ({ ...base, ...fitted.guesses[c], ...errors[c] }));
  const timeOfDay = new Set(training.map((index) => time.dates?.[index].slice(-8))).size > 1;
  const zenith = settings.zenith && timeOfDay && domain.fine.geographic;
  const statistics = { inputs, outputs, statics, auxiliary, timeInputs: { timeOfDay, zenith } };
  return { statistics, heldOut: fitted.heldOut };
}
