import type { LongWorkOptions, Progress } from '../core/progress.js';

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
