import type { z } from 'zod';
import { BACKENDS, type BackendName } from '../backend/init.js';
import { type LoggingSettings, loggingShape } from './logging.js';
import * as is from './setting-types.js';

/** The settings of training that every recipe has. docs/runs.md lists their defaults. */
export interface TrainingSettings extends LoggingSettings {
  /** The time to train for. Default: 1, unless `steps` is given. */
  minutes?: number;
  /** The steps to train for. Unlike `minutes`, this gives the same model on every run. */
  steps?: number;
  seed?: number;
  backend?: BackendName;
  threads?: number;
  /** Batches in each step. */
  accumulation?: number;
  /** The peak learning rate. */
  lr?: number;
  weightDecay?: number;
  /** The longest gradient. */
  clipNorm?: number;
  /** The longest half-life of the weights' moving average, in steps. */
  emaHalfLife?: number;
  /** The time between checkpoints. With 0, there is one after every step. */
  checkpointSeconds?: number;
}

/** Their rules. */
export const trainingSchema = () =>
  ({
    minutes: is.positive().optional(),
    steps: is.integer().optional(),
    seed: is.integer(0).default(0),
    backend: is.oneOf(BACKENDS).optional(),
    threads: is.integer().optional(),
    accumulation: is.integer().default(1),
    lr: is.positive().default(2e-3),
    weightDecay: is.nonNegative().default(0),
    clipNorm: is.positive().default(1),
    emaHalfLife: is.positive().default(1000),
    checkpointSeconds: is.nonNegative().default(30),
    ...loggingShape(),
  }) satisfies Record<keyof TrainingSettings, z.ZodType>;

/** Those settings, checked and with their defaults. */
export type SettledTraining = z.output<z.ZodObject<ReturnType<typeof trainingSchema>>>;

/** Those that may differ when a run goes on. */
export const CHANGEABLE_IN_TRAINING = [
  'backend',
  'threads',
  'checkpointSeconds',
  'loggers',
  'mlflowUrl',
  'mlflowExperiment',
];
