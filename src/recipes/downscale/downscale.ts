import type { DatasetSource } from '../../data/dataset/file-names.js';
import type { DownscalingDataset } from '../../data/downscaling/downscaling-dataset.js';
import type { Recipe, RecipeOptions } from '../recipe.js';
import { defineRecipe } from '../steps.js';
import type { DownscaleScores } from './score-step.js';
import { type DownscaleSettings, SETTINGS } from './settings.js';
import { STEPS } from './steps.js';

/** Options of {@link downscale} and its steps. After training, the steps need only `dir`. */
export interface DownscaleOptions extends RecipeOptions, Omit<DownscaleSettings, 'data'> {
  /** The fine fields, a published layout, or a dataset of your own, which later steps need again. */
  data?: DatasetSource | DownscalingDataset;
}

/** Options of `downscale.generate`. */
export interface DownscaleGenerateOptions extends DownscaleOptions {
  /** New coarse fields, with no truth, on the run's coarse grid. Default: the test period. */
  input?: DatasetSource;
  /** Where to write: NetCDF-4, or Zarr if it ends in `.zarr`. It is needed with `input`. Default: `predictions.nc` in the folder. */
  output?: string;
}

/** The steps of {@link downscale}. In `generate`, `seed` and `members` may be new. */
export type DownscaleRecipe = Recipe<DownscaleOptions, DownscaleGenerateOptions, DownscaleScores>;

/**
 * Learns to turn coarse fields into calibrated high-resolution ensembles. It starts a backend if
 * `init` has not been called.
 *
 * @example
 * const scores = await downscale({ dir: 'runs/t2m', data: 'era5.nc', variables: ['t2m'] });
 */
export const downscale: DownscaleRecipe = /* @__PURE__ */ defineRecipe(SETTINGS, STEPS);
