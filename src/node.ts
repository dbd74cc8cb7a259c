/**
 * What needs a file system, a process or MPI: model and data files, checkpoints, loggers, ranks and
 * the recipes.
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
export type {
  DownscaleScores,
  Spectra as DownscaleSpectra,
  VariableScores as DownscaleVariableScores,
} from './recipes/downscale/score-step.js';
export type { DownscaleSettings } from './recipes/downscale/settings.js';
export {
  forecast,
  type ForecastGenerateOptions,
  type ForecastOptions,
} from './recipes/forecast/forecast.js';
export type { ForecastScores, LeadScores } from './recipes/forecast/scores.js';
export type { ForecastSettings } from './recipes/forecast/settings.js';
export {
  interpolate,
  type InterpolateGenerateOptions,
  type InterpolateOptions,
} from './recipes/interpolate/interpolate.js';
export type {
  InterpolateScores,
  InterpolationErrors,
  OffsetScores,
} from './recipes/interpolate/scores.js';
export type { InterpolateSettings } from './recipes/interpolate/settings.js';
export type { Recipe, RecipeOptions, RecipeProgress } from './recipes/recipe.js';
export type { SequenceSettings } from './recipes/sequence/settings.js';
export { checkpointFolder, type CheckpointFolderOptions } from './train/checkpoint-folder.js';
export { jsonLinesLogger, type JsonLinesLoggerOptions } from './train/loggers/json-lines.js';
export { mlflowLogger, type MlflowLoggerOptions } from './train/loggers/mlflow.js';
export { tensorBoardLogger } from './train/loggers/tensorboard.js';
export type { DataSettings } from './recipes/data-settings.js';
export type { LoggingSettings } from './recipes/logging.js';
export type { TrainingSettings } from './recipes/training-settings.js';

export {
  type Dataset,
  type DatasetVariable,
  type FieldOptions,
  openDataset,
} from './data/dataset/dataset.js';
export type { DatasetSource } from './data/dataset/file-names.js';
export type { TimeCoordinate } from './data/dataset/find-time.js';
export {
  type DatasetSummary,
  type GroupSummary,
  inspectDataset,
  type TimeSummary,
  type VariableSummary,
} from './data/dataset/summary.js';
export type { OpenDownscalingDatasetOptions } from './data/downscaling/layout.js';
export { openDownscalingDataset } from './data/downscaling/open.js';
export type { Attributes, Selection } from './formats/array-file.js';
export {
  loadCheckpoint,
  type LoadCheckpointOptions,
  type LoadedCheckpoint,
  saveCheckpoint,
  type SaveCheckpointOptions,
} from './train/checkpoints.js';
export type { CheckpointParts } from './train/snapshot.js';

export { folderLedger } from './governance/folder-store.js';
export {
  type LoadSigningKeysOptions,
  loadSigningKeys,
  readPublicKeys,
} from './governance/key-store.js';
export {
  coastal,
  type CoastalGenerateOptions,
  type CoastalOptions,
} from './recipes/coastal/coastal.js';
export type { CoastalScores } from './recipes/coastal/scores.js';
export type { CoastalSettings } from './recipes/coastal/settings.js';
export type { CoastalSkill, FloodSkill } from './recipes/coastal/skill.js';
export { verifyRun, type VerifyRunOptions } from './recipes/coastal/verify-run.js';
export { readTerrain, type ReadTerrainOptions } from './recipes/coastal/terrain.js';
export { DistributedManager } from './distributed/manager.js';
