import { minus } from '../../data/grid.js';
import type { Periods } from '../periods.js';
import type { CoarseView } from './coarse-view.js';
import type { Domain } from './domain.js';
import type { Interpolation } from './interpolation.js';
import { Kriging } from './kriging.js';
import { NormalEquations } from './local-regression.js';

/** The blocks that the time before the test is cut into. Each is predicted from the others. */
const FOLDS = 5;

/** What corrects the interpolation of one output. */
export interface FirstGuess {
  /** `[fine cells, predictors]` */
  weights: Float32Array;
  /** The share of kriging's correction that is taken, from 0 to 1. Absent for a ridge regression. */
  trust?: number;
}

/** For a time before the test, each output's weights as fitted without it, if there are such. */
export type HeldOutWeights = (time: number) => Float32Array[] | undefined;

/** What a first guess is fitted to. */
export interface Evidence {
  domain: Domain;
  interpolation: Interpolation;
  periods: Periods;
  /** Some of the times, for what needs no more. */
  sample: number[];
  /** For each output, its mean, and its counterpart's standard deviation (0 if it has none). */
  outputs: { offset: number; deviation: number }[];
  /** Shows each output at each of the times to `use`, with its truth after the transform. */
  sweep: (
    times: readonly number[],
    use: (output: number, view: CoarseView, truth: Float32Array, time: number) => void,
  ) => Promise<void>;
  signal?: AbortSignal;
}

/** Each output's first guess. */
export interface Fitted {
  guesses: FirstGuess[];
  heldOut: HeldOutWeights;
}

/** Ridge regressions on the training period. Validation chooses their penalty. */
export async function fitRidge(evidence: Evidence): Promise<Fitted> {
  const { domain, interpolation, periods, outputs, sweep } = evidence;
  const sumsOver = async (times: number[]) => {
    const sums = outputs.map(
      () => new NormalEquations(domain.coarse.lat.length, interpolation.nearest),
    );
    await sweep(times, (c, view, truth) =>
      sums[c].add(view.predictors(c), minus(truth, view.base(c, outputs[c].offset))),
    );
    return sums;
  };
  const [training, validation] = [
    await sumsOver(periods.training),
    await sumsOver(periods.validation),
  ];
  const guesses = training.map((sums, c) => ({ weights: sums.fit(validation[c]) }));
  return { guesses, heldOut: () => undefined };
}

/** Kriging on all the time before the test, and on all but each block of that. */
export async function fitKriging(evidence: Evidence): Promise<Fitted> {
  const { domain, interpolation, periods, outputs, sweep } = evidence;
  const times = [...periods.training, ...periods.validation];
  const count = Math.min(FOLDS, times.length);
  const folds: number[] = [];
  times.forEach((time, i) => (folds[time] = Math.floor((i * count) / times.length)));

  const krigings = outputs.map(({ deviation }) => new Kriging(domain, interpolation, deviation));
  const known = outputs.map(() => new Uint8Array(domain.fine.lat.length));
  await sweep(times, (c, view, truth, time) => {
    const { offset } = outputs[c];
    // Where the truth is missing, interpolation stands for it.
    const targets = view.base(c, offset).map((base, i) => {
      if (Number.isNaN(truth[i])) return base - offset;
      known[c][i] = 1;
      return truth[i] - offset;
    });
    krigings[c].add(folds[time], view.sources(c), targets);
  });
  const fits: Awaited<ReturnType<Kriging['fit']>>[] = [];
  for (const [c, kriging] of krigings.entries())
    fits.push(await kriging.fit((cell) => known[c][cell] === 1, evidence.signal));
  const heldOut = (time: number) => fits.map((fit) => fit.heldOut[folds[time]]);

  // Where little is tied to place, as for showers, most of the correction is noise.
  const sums = outputs.map(() => ({ products: 0, squares: 0 }));
  await sweep(evidence.sample, (c, view, truth, time) => {
    const { offset } = outputs[c];
    const departure = minus(truth, view.base(c, offset));
    view.correction(c, offset, { weights: heldOut(time)[c], trust: 1 }).forEach((value, i) => {
      if (Number.isNaN(departure[i])) return;
      sums[c].products += value * departure[i];
      sums[c].squares += value * value;
    });
  });
  const guesses = sums.map(({ products, squares }, c) => ({
    weights: fits[c].weights,
    trust: Math.min(1, Math.max(0, products / squares || 0)),
  }));
  return { guesses, heldOut };
}
