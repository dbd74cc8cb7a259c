import { parseDuration } from '../../core/duration.js';
import { DataError } from '../../core/errors.js';
import type { DatasetSource } from '../../data/dataset/file-names.js';
import type { Recipe, RecipeOptions } from '../recipe.js';
import { sequenceSteps } from '../sequence/steps.js';
import type { Timeline } from '../sequence/timeline.js';
import { defineRecipe, type Steps } from '../steps.js';
import { checkTest, fillIn } from './fill.js';
import { Interpolator } from './interpolator.js';
import { type InterpolateScores, score } from './scores.js';
import { type InterpolateSettings, SETTINGS, type Settings } from './settings.js';

/** Options of {@link interpolate} and its steps. After training, the steps need only `dir`. */
export interface InterpolateOptions extends RecipeOptions, InterpolateSettings {}

/** Options of `interpolate.generate`. */
export interface InterpolateGenerateOptions extends InterpolateOptions {
  /** Fields that are one interval apart, on the run's grid. Default: the test period. */
  input?: DatasetSource;
  /** Where to write: NetCDF-4, or Zarr if it ends in `.zarr`. It is needed with `input`. Default: `predictions.nc` in the folder. */
  output?: string;
}

function span({ interval }: Settings, timeline: Timeline, step: number): number {
  if (!timeline.inSeconds) {
    throw new DataError(
      'To interpolate, the times of the data need units, such as "hours since 2000-01-01".',
    );
  }
  const parts = parseDuration(interval) / step;
  if (parts > 1.5 && Math.abs(parts - Math.round(parts)) < 1e-3) return Math.round(parts) + 1;
  throw new DataError(
    `The interval is ${interval}, but must be two or more of the data's steps of ${timeline.show(step)}, ` +
      `such as ${timeline.show(Math.max(2, Math.round(parts)) * step)}: training needs the times between.`,
  );
}

const steps = (): Steps<Settings, InterpolateScores> => ({
  ...sequenceSteps<Settings, Interpolator>({
    recipe: SETTINGS.recipe,
    simulatedStep: 1,
    span,
    make: (settings, inputs) => new Interpolator(settings, inputs),
    checkTest,
    predict: fillIn,
  }),
  score: ({ settings, listeners }, predictions) => score(predictions, settings.interval, listeners),
  render: async (content) => (await import('./report.js')).renderReport(content),
});

/**
 * Learns to fill in the times between fields that are an interval apart, such as six hours. It starts
 * a backend if `init` has not been called.
 *
 * @example
 * const scores = await interpolate({ dir: 'runs/hourly', data: 'era5.nc', interval: '6h' });
 */
export const interpolate: Recipe<
  InterpolateOptions,
  InterpolateGenerateOptions,
  InterpolateScores
> = /* @__PURE__ */ defineRecipe(SETTINGS, /* @__PURE__ */ steps());
