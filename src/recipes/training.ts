import { groupOf } from '../parallel/process-group.js';
import { cosineSchedule } from '../train/learning-rate.js';
import type { TrainingProgress, TrainingRecord, TrainOptions } from '../train/training-options.js';
import { loggersFor } from './logging.js';
import type { Listeners } from './recipe.js';
import type { Run } from './steps.js';
import type { SettledTraining } from './training-settings.js';

const DEFAULT_MINUTES = 1;
const WARMUP_STEPS = 50;

/** What training did, by the name of each of its stages. */
export type TrainingRecords = Record<string, TrainingRecord>;

function describe({ step, loss, validationLoss, skippedSteps }: TrainingProgress): string {
  const parts = [`step ${step}`, `loss ${loss.toPrecision(3)}`];
  if (validationLoss !== undefined) parts.push(`validation ${validationLoss.toPrecision(3)}`);
  if (skippedSteps > 0) parts.push(`${skippedSteps} skipped`);
  return parts.join(', ');
}

/** The options of `train` that follow from the settings, for a stage with `share` of the budget. */
export function trainingOptions(
  { folder, settings, listeners }: Run<SettledTraining>,
  stage: string,
  share = 1,
) {
  const { onProgress, onNotice, signal } = listeners;
  const phase = share < 1 ? `train ${stage}` : 'train';
  const { minutes = settings.steps ? undefined : DEFAULT_MINUTES } = settings;
  const steps = settings.steps && Math.max(1, Math.round(settings.steps * share));
  return {
    steps,
    minutes: minutes && minutes * share,
    learningRate: cosineSchedule({
      peak: settings.lr,
      warmupSteps: Math.min(WARMUP_STEPS, Math.floor((steps ?? Infinity) / 10)),
    }),
    adam: { betas: [0.9, 0.99], weightDecay: settings.weightDecay },
    accumulation: settings.accumulation,
    clipNorm: settings.clipNorm,
    ema: { halfLife: settings.emaHalfLife },
    seed: settings.seed,
    group: groupOf(),
    loggers: loggersFor(settings, folder.path, stage),
    onNotice,
    signal,
    onProgress: (now) => onProgress?.({ phase, fraction: now.fraction, detail: describe(now) }),
  } satisfies Partial<TrainOptions>;
}

/** Tells the user if steps were skipped. */
export function noteSkippedSteps(
  { skippedSteps, steps }: TrainingRecord,
  { onNotice }: Listeners,
): void {
  if (skippedSteps === 0) return;
  onNotice?.(
    `${skippedSteps} of ${steps} steps were skipped, because their gradients were not finite.`,
  );
}
