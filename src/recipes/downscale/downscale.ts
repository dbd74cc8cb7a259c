import { ArgumentError } from '../../core/errors.js';
import type { TrainingRecord } from '../../train/training-options.js';
import type { RecipeOptions } from '../recipe.js';
import { RunFolder } from '../run-folder.js';
import { settingsFor } from '../run-settings.js';
import type { DownscaleScores } from './score-step.js';
import { type DownscaleSettings, SETTINGS } from './settings.js';
import { DownscaleSteps } from './steps.js';

/** Options of {@link downscale} and its steps. After training, the steps need only `dir`. */
export interface DownscaleOptions extends RecipeOptions, DownscaleSettings {}

/** Options of {@link DownscaleRecipe.generate}. */
export interface DownscaleGenerateOptions extends DownscaleOptions {
  /** New coarse fields, with no truth, on the run's coarse grid. Default: the test period. */
  input?: string;
  /** Where to write. It is needed with `input`. Default: `predictions.nc` in the folder. */
  output?: string;
}

/** A function that runs all four steps, and has each as a method. */
export interface DownscaleRecipe {
  /** Trains, generates for the test period, scores, and writes the report. */
  (options: DownscaleOptions): Promise<DownscaleScores>;
  /** Trains and calibrates, going on from any checkpoint. Resolves to the record of each stage. */
  train(options: DownscaleOptions): Promise<Record<string, TrainingRecord>>;
  /** Writes ensembles as NetCDF-4, and resolves to the path. `seed` and `members` may be new. */
  generate(options: DownscaleGenerateOptions): Promise<string>;
  /** Scores `predictions.nc`, and writes `scores.json`. */
  score(options: DownscaleOptions): Promise<DownscaleScores>;
  /** Scores `predictions.nc` afresh, writes `report.html`, and resolves to its path. */
  report(options: DownscaleOptions): Promise<string>;
}

/** Besides these, nothing that a model depends on can change after training. */
const CHANGEABLE_LATER = [...SETTINGS.changeable, 'seed', 'data', 'stride'];

async function open(options: DownscaleOptions, training: boolean): Promise<DownscaleSteps> {
  const { dir, config, onProgress, onNotice, signal, ...given } = options;
  const folder = new RunFolder(dir);
  if (!training) folder.madeBy('train', folder.config);
  const rules = training ? SETTINGS : { ...SETTINGS, changeable: CHANGEABLE_LATER };
  const settings = await settingsFor(rules, folder, config, given);
  return new DownscaleSteps(folder, settings, { onProgress, onNotice, signal });
}

async function run(options: DownscaleOptions): Promise<DownscaleScores> {
  const steps = await open(options, true);
  await steps.train();
  await steps.generate(steps.folder.predictions);
  const scores = await steps.score();
  await steps.report(scores);
  return scores;
}

/**
 * Learns to turn coarse fields into calibrated high-resolution ensembles. It starts a backend if
 * `init` has not been called.
 *
 * @example
 * const scores = await downscale({ dir: 'runs/t2m', data: 'era5.nc', variables: ['t2m'] });
 */
export const downscale: DownscaleRecipe = /* @__PURE__ */ Object.assign(run, {
  train: async (options: DownscaleOptions) => (await open(options, true)).train(),

  async generate({ input, output, ...options }: DownscaleGenerateOptions) {
    if (input && !output) throw new ArgumentError('With an input, also give the output to write.');
    const steps = await open(options, false);
    const path = output ?? steps.folder.predictions;
    await steps.generate(path, input);
    return path;
  },

  score: async (options: DownscaleOptions) => (await open(options, false)).score(),

  async report(options: DownscaleOptions) {
    const steps = await open(options, false);
    await steps.report(await steps.score());
    return steps.folder.report;
  },
});
