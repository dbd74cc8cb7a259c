import type { LongWorkOptions, Progress } from '../core/progress.js';
import type { TrainingRecord } from '../train/training-options.js';

/** What a recipe reports while it works. */
export interface RecipeProgress extends Progress {
  /** What it is doing, such as `train` or `generate`. The fraction is of this phase. */
  phase: string;
  /** A short status, such as the step and the loss. */
  detail?: string;
}

/** What every step of every recipe accepts, besides the recipe's own settings. */
export interface RecipeOptions extends LongWorkOptions<RecipeProgress> {
  /** The run's folder. */
  dir: string;
  /** A YAML file of settings. Those given directly override it. */
  config?: string;
  /** Told of anything that the user should know but that is no error, such as dropped cells. */
  onNotice?: (message: string) => void;
}

/** How the parts of a recipe talk to its caller. */
export type Listeners = Pick<RecipeOptions, 'onProgress' | 'onNotice' | 'signal'>;

/** A function that runs all four steps of a recipe, and has each as a method. */
export interface Recipe<Options, GenerateOptions, Scores> {
  /** Trains, generates for the test period, scores, and writes the report. */
  (options: Options): Promise<Scores>;
  /** Trains, going on from any checkpoint. Resolves to the record of each stage. */
  train(options: Options): Promise<Record<string, TrainingRecord>>;
  /** Writes predictions as NetCDF-4, and resolves to the path. */
  generate(options: GenerateOptions): Promise<string>;
  /** Scores `predictions.nc`, and writes `scores.json`. */
  score(options: Options): Promise<Scores>;
  /** Scores `predictions.nc` afresh, writes `report.html`, and resolves to its path. */
  report(options: Options): Promise<string>;
}
