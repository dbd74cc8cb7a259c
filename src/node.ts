/**
 * What needs a file system: saving and loading by path, checkpoint folders, and the recipes.
 *
 * @module @org/physics-nemo-ts/node
 */

export {
  loadModel,
  loadModelWeights,
  type ModelSource,
  saveModel,
} from './checkpoint/model-files.js';
export {
  downscale,
  type DownscaleGenerateOptions,
  type DownscaleOptions,
  type DownscaleRecipe,
} from './recipes/downscale/downscale.js';
export type { DownscaleScores, Spectra, VariableScores } from './recipes/downscale/score-step.js';
export type { DownscaleSettings } from './recipes/downscale/settings.js';
export type { RecipeOptions, RecipeProgress } from './recipes/recipe.js';
export { checkpointFolder, type CheckpointFolderOptions } from './train/checkpoint-folder.js';
