import type * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import {
  callback,
  either,
  integer,
  isRecord,
  listOf,
  object,
  optional,
  positive,
  resolveOptions,
  rule,
} from '../core/options.js';
import { type LongWorkOptions, longWorkRules, type Progress } from '../core/progress.js';
import { Module } from '../nn/module.js';
import type { Rng } from '../ops/rng.js';
import type { GroupLike } from '../parallel/process-group.js';
import type { Adam, AdamOptions } from './adam.js';
import type { Ema, EmaOptions } from './ema.js';
import type { LearningRateSchedule } from './learning-rate.js';
import type { Logger } from './loggers/logger.js';

/** A loss, and the number of steps that had been taken. */
export type LossPoint = [step: number, loss: number];

/** What {@link train} has done so far, over all the calls that a checkpoint links. */
export interface TrainingRecord {
  steps: number;
  /** Steps among those whose loss or gradient was not finite. They changed nothing. */
  skippedSteps: number;
  seconds: number;
  /** The mean over each ten steps. */
  trainingLoss: LossPoint[];
  validationLoss: LossPoint[];
}

/** What {@link train} reports after each step. */
export interface TrainingProgress extends Progress {
  step: number;
  loss: number;
  learningRate: number;
  /** Before clipping. */
  gradientNorm: number;
  skippedSteps: number;
  /** The latest. */
  validationLoss?: number;
}

/** Everything that a checkpoint holds. */
export interface TrainingState {
  models: readonly Module[];
  optimizer: Adam;
  ema?: Ema;
  record: TrainingRecord;
  /** Those since the last point of the record's training loss. */
  recentLosses: number[];
  skipsInARow: number;
}

/** Somewhere to keep checkpoints. Only `checkpointFolder`, in Node, makes one. */
export interface CheckpointStore {
  /** The time between checkpoints. One is also saved at the end, and when training is aborted. */
  readonly everySeconds: number;
  /** @internal Loads the newest checkpoint into `state`, if there is one. */
  restore(state: TrainingState): Promise<void>;
  /** @internal */
  save(state: TrainingState): Promise<void>;
}

/** Options of {@link train}. It needs `steps` or `minutes`, and stops at whichever comes first. */
export interface TrainOptions<Batch = undefined> extends LongWorkOptions<TrainingProgress> {
  /** The modules whose parameters are trained. */
  models: readonly Module[];
  /**
   * Loads batch number `index`. With the `rng` given, it depends on the index and seed alone, so a
   * resumed run sees the same data. The loop disposes nothing in it: return arrays, not tensors.
   *
   * With `batchSize`, it loads only `rows`: this rank's, counted from 0, and never none. Draw what
   * belongs to one row from `rng.fork(row)`.
   */
  batch?: (index: number, rng: Rng, rows: readonly number[]) => Batch | Promise<Batch>;
  /**
   * The rows of a batch, over all ranks. The ranks split them, and the result is that of one process,
   * if the loss is a mean over rows and each random tensor in it has the rows along its first axis.
   * Without it, each rank takes whole batches of its own, as if `accumulation` were that many times larger.
   */
  batchSize?: number;
  /**
   * The ranks that split the data. Default: the group named `data_parallel`; else none, if one is named
   * `model_parallel` or `spatial_parallel`, or a model is partitioned or marked as shared; else all.
   * Whichever it is, every rank of the job calls `train`.
   */
  group?: GroupLike;
  /** A loss of any shape, whose mean is minimised. It runs inside `tf.tidy` and `withRng`. */
  loss: (batch: Batch) => tf.Tensor;
  steps?: number;
  minutes?: number;
  /** Default: 1e-3. */
  learningRate?: number | LearningRateSchedule;
  /** When training resumes, those left out are the checkpoint's. */
  adam?: AdamOptions;
  /** Batches whose gradients are averaged for each step. Default: 1. */
  accumulation?: number;
  /** A longer gradient (of all parameters together) is scaled down to this length. */
  clipNorm?: number;
  /** With it, validation sees the averaged weights, and the models end up holding them. */
  ema?: EmaOptions;
  /** Gives the validation loss. The models are in evaluation mode meanwhile. All ranks call it, and rank 0's counts. */
  validate?: () => number | Promise<number>;
  /** In steps. Validation also runs at the end. Default: 100. */
  validateEvery?: number;
  /** Training resumes from the newest checkpoint here. */
  checkpoints?: CheckpointStore;
  /** Seeds the batches, dropout and the loss's noise. Default: 0. */
  seed?: number;
  /** Each gets every step's metrics, on rank 0 alone. One that fails never stops training. */
  loggers?: readonly Logger[];
  /** Told when a logger fails. */
  onNotice?: (message: string) => void;
}

type Defaulted = 'models' | 'loss' | 'learningRate' | 'accumulation' | 'validateEvery' | 'seed';

/** Checks the options, and fills in their defaults. */
export function resolveTrainOptions<Batch>(given: TrainOptions<Batch>) {
  type Options = TrainOptions<Batch>;
  const options = resolveOptions<Options, Exclude<keyof Options, Defaulted>>('train', given, {
    models: listOf(rule<Module>('a Module', (value) => value instanceof Module)),
    batch: optional(callback()),
    batchSize: optional(integer()),
    group: optional(
      rule<GroupLike>(
        'a process group or its name',
        (value) => typeof value === 'string' || (isRecord(value) && 'allReduce' in value),
      ),
    ),
    loss: callback(),
    steps: optional(integer()),
    minutes: optional(positive()),
    learningRate: [either(positive(), callback<LearningRateSchedule>()), 1e-3],
    adam: optional(object()),
    accumulation: [integer(), 1],
    clipNorm: optional(positive()),
    ema: optional(object()),
    validate: optional(callback()),
    validateEvery: [integer(), 100],
    checkpoints: optional(
      rule('what checkpointFolder gives', (value) => isRecord(value) && 'restore' in value),
    ),
    seed: [integer(0), 0],
    loggers: optional(listOf(object<Logger>(), 0)),
    onNotice: optional(callback()),
    ...longWorkRules<TrainingProgress>(),
  });
  if (options.adam && 'learningRate' in options.adam) {
    throw new ArgumentError('train: give learningRate beside adam, not inside it.');
  }
  if (options.batchSize && !options.batch) {
    throw new ArgumentError('train: batchSize needs batch, which loads the rows.');
  }
  if (options.steps ?? options.minutes) return options;
  throw new ArgumentError('train: give steps or minutes, so that it knows when to stop.');
}
