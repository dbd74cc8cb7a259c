import { z } from 'zod';
import { DataError } from '../core/errors.js';
import { callback, integer, nonNegative, optional, resolveOptions } from '../core/options.js';
import { onRankZero } from '../parallel/rank-zero.js';
import { CheckpointFiles } from './checkpoint-files.js';
import { checkFolder, readCheckpoint, writeCheckpoint } from './checkpoints.js';
import { parseEntry, savedNumber } from './saved-entries.js';
import type { CheckpointStore } from './training-options.js';

/** Options of {@link checkpointFolder}. */
export interface CheckpointFolderOptions {
  /** The time between checkpoints. Default: 60. */
  everySeconds?: number;
  /** How many of the newest are kept. Default: 2. */
  keep?: number;
  /** Told of a damaged checkpoint, and of parts that start afresh, on rank 0. Default: `console.warn`. */
  onNotice?: (message: string) => void;
}

/** The loop's own entries. A checkpoint that it did not write has none of them. */
function parseProgress(ours: unknown) {
  const losses = () => z.array(z.tuple([z.number(), savedNumber])).default([]);
  const schema = z.object({
    seconds: z.number().min(0).default(0),
    skipped_steps: z.int().default(0),
    skips_in_a_row: z.int().default(0),
    recent_losses: z.array(savedNumber).default([]),
    training_loss: losses(),
    validation_loss: losses(),
    data_fingerprint: z.string().nullish(),
  });
  return parseEntry(schema, ours, 'the progress of training');
}

/** {@link checkpointFolder}, which refuses checkpoints that have another `fingerprint` of the data. */
export function checkpointStore(
  folder: string,
  options: CheckpointFolderOptions,
  fingerprint?: string,
): CheckpointStore {
  checkFolder('checkpointFolder', folder);
  const { everySeconds, keep, onNotice } = resolveOptions<CheckpointFolderOptions, 'onNotice'>(
    'checkpointFolder',
    options,
    { everySeconds: [nonNegative(), 60], keep: [integer(), 2], onNotice: optional(callback()) },
  );
  return {
    everySeconds,

    async restore(state) {
      const { models, optimizer, ema, record } = state;
      const saved = await readCheckpoint(folder, { models, optimizer, ema, onNotice }, (plan) => {
        const progress = parseProgress(plan.ours);
        if (fingerprint && fingerprint !== (progress.data_fingerprint ?? fingerprint)) {
          throw new DataError(
            `The data has changed since the checkpoints in ${folder} were saved. ` +
              "Put the earlier data back, use another folder, or delete the run's folder.",
          );
        }
        return { ...progress, steps: plan.epoch };
      });
      await onRankZero(() => new CheckpointFiles(folder, models).sweep());
      if (!saved) return;
      record.steps = saved.steps;
      record.seconds = saved.seconds;
      record.skippedSteps = saved.skipped_steps;
      record.trainingLoss = saved.training_loss;
      record.validationLoss = saved.validation_loss;
      state.recentLosses = saved.recent_losses;
      state.skipsInARow = saved.skips_in_a_row;
    },

    save({ models, optimizer, ema, record, recentLosses, skipsInARow }) {
      const ours = {
        seconds: record.seconds,
        skipped_steps: record.skippedSteps,
        skips_in_a_row: skipsInARow,
        recent_losses: recentLosses,
        training_loss: record.trainingLoss,
        validation_loss: record.validationLoss,
        data_fingerprint: fingerprint,
      };
      const notes = { epoch: record.steps, ours };
      return writeCheckpoint(folder, { models, optimizer, ema }, notes, keep);
    },
  };
}

/**
 * Keeps the checkpoints of `train` in a folder, as `saveCheckpoint` does, with the step as the
 * epoch. `train` also goes on from one that `saveCheckpoint` or PhysicsNeMo wrote. Among
 * several ranks, only rank 0 touches the folder.
 */
export function checkpointFolder(
  folder: string,
  options: CheckpointFolderOptions = {},
): CheckpointStore {
  return checkpointStore(folder, options);
}
