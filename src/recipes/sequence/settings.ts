import { z } from 'zod';
import { BACKENDS, type BackendName } from '../../backend/init.js';
import * as is from '../setting-types.js';

/** The settings that `interpolate` and `forecast` share. docs/time.md lists their defaults. */
export interface SequenceSettings {
  /** A NetCDF file of fields at even steps of time. Without it, a planet is simulated. */
  data?: string;
  /** The fields to use. Default: all that have the dimensions (time, y, x). */
  variables?: readonly string[];
  /** Fields of dimensions (y, x), such as terrain, to give to the network. */
  statics?: readonly string[];
  /** The file that holds them. Default: `data`. */
  staticData?: string;
  /** The test period's first date. Default: the last tenth of the times. */
  testFrom?: string;
  /** The share of the time before the test that is held out, to choose the weights on. */
  validationShare?: number;
  /** The time to train for. Default: 1, unless `steps` is given. */
  minutes?: number;
  /** The steps to train for. Unlike `minutes`, this gives the same model on every run. */
  steps?: number;
  /** The time between checkpoints. With 0, every step is saved. */
  checkpointSeconds?: number;
  /** These recipes are deterministic, so it can only be 1. */
  members?: 1;
  seed?: number;
  backend?: BackendName;
  threads?: number;
  /** The network's channels. */
  width?: number;
  /** Its layers or levels. */
  depth?: number;
  /** The cells along a side of each token, where it has tokens. Default: by the grid's size. */
  patchSize?: number;
  /** Default: by the grid's size. */
  batchSize?: number;
  /** Batches in each step. */
  accumulation?: number;
  /** The peak learning rate. */
  lr?: number;
  weightDecay?: number;
  /** The longest gradient. */
  clipNorm?: number;
  /** The longest half-life of the weights' moving average, in steps. */
  emaHalfLife?: number;
}

/** Their rules. */
export const sequenceSchema = z.object({
  data: is.path().optional(),
  variables: is.names().optional(),
  statics: is.names().optional(),
  staticData: is.path().optional(),
  testFrom: is.date().optional(),
  validationShare: is.fraction().default(0.1),
  minutes: is.positive().optional(),
  steps: is.integer().optional(),
  checkpointSeconds: is.nonNegative().default(30),
  members: is
    .integer()
    .refine((n) => n === 1, '1, since this recipe is deterministic')
    .optional(),
  seed: is.integer(0).default(0),
  backend: is.oneOf(BACKENDS).optional(),
  threads: is.integer().optional(),
  width: is.integer().default(32),
  depth: is.integer().default(2),
  patchSize: is.integer().optional(),
  batchSize: is.integer().optional(),
  accumulation: is.integer().default(1),
  lr: is.positive().default(2e-3),
  weightDecay: is.nonNegative().default(0.1),
  clipNorm: is.positive().default(1),
  emaHalfLife: is.positive().default(1000),
} satisfies Record<keyof SequenceSettings, z.ZodType>);

/** Those settings, checked and with their defaults. */
export type Settings = z.output<typeof sequenceSchema>;

/** Which of them are paths, and which may change. */
export const SEQUENCE_RULES = {
  paths: ['data', 'staticData'],
  changeable: ['checkpointSeconds', 'members', 'backend', 'threads'],
  changeableLater: ['data'],
};
