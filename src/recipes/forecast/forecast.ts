import type { DatasetSource } from '../../data/dataset/file-names.js';
import type { Recipe, RecipeOptions } from '../recipe.js';
import { sequenceSteps } from '../sequence/steps.js';
import { defineRecipe, type Steps } from '../steps.js';
import { Forecaster, HISTORY } from './forecaster.js';
import { writeForecasts } from './roll-out.js';
import { type ForecastScores, score } from './scores.js';
import { type ForecastSettings, SETTINGS, type Settings } from './settings.js';

/** Options of {@link forecast} and its steps. After training, the steps need only `dir`. */
export interface ForecastOptions extends RecipeOptions, ForecastSettings {}

/** Options of `forecast.generate`. */
export interface ForecastGenerateOptions extends ForecastOptions {
  /** Fields on the run's grid, whose last two times start the forecast. Default: the test period. */
  input?: DatasetSource;
  /** Where to write: NetCDF-4, or Zarr if it ends in `.zarr`. It is needed with `input`. Default: `predictions.nc` in the folder. */
  output?: string;
}

const steps = (): Steps<Settings, ForecastScores> => ({
  ...sequenceSteps<Settings, Forecaster>({
    recipe: SETTINGS.recipe,
    simulatedStep: 6,
    span: ({ rollout }) => HISTORY + rollout,
    make: (settings, inputs) => new Forecaster(settings, inputs),
    predict: writeForecasts,
  }),
  score: ({ settings, listeners }, predictions) => score(predictions, settings.model, listeners),
  render: async (content) => (await import('./report.js')).renderReport(content),
});

/**
 * Learns to step fields forward in time, with any of the forecast models. It starts a backend if
 * `init` has not been called.
 *
 * @example
 * const scores = await forecast({ dir: 'runs/global', data: 'global.nc', model: 'graphcast' });
 */
export const forecast: Recipe<ForecastOptions, ForecastGenerateOptions, ForecastScores> =
  /* @__PURE__ */ defineRecipe(SETTINGS, /* @__PURE__ */ steps());
