import { z } from 'zod';
import { BACKENDS, type BackendName } from '../../backend/init.js';
import type { SettingsRules } from '../run-settings.js';
import * as is from '../setting-types.js';

/** The ways to downscale. */
export const METHODS = ['sfm', 'sfm-encoder', 'sfm-two-stage', 'regression', 'corrdiff'] as const;
const TRANSFORMS = ['auto', 'log', 'none'] as const;
const ENCODERS = ['1x1', 'songunet'] as const;

/** The settings of the `downscale` recipe. docs/downscale.md lists their defaults. */
export interface DownscaleSettings {
  /** A NetCDF file of fine fields. Without it, turbulence is simulated. */
  data?: string;
  /** The fields to downscale. Default: all that have the dimensions (time, y, x). */
  variables?: readonly string[];
  /** A NetCDF file of coarse fields, which is matched to `data` by time and coordinates. */
  input?: string;
  /** The fields to take from it. Default: all that have the dimensions (time, y, x). */
  inputVariables?: readonly string[];
  /** Fields of dimensions (y, x) on the fine grid, such as terrain, to give to the networks. */
  statics?: readonly string[];
  /** The file that holds them. Default: `data`. */
  staticData?: string;
  /** Whether the networks see the solar zenith angle, if the data has places and times of day. */
  zenith?: boolean;
  /** `log` models log(1 + x / scale). `auto` does so for skewed fields that cannot be negative. */
  transform?: (typeof TRANSFORMS)[number];
  /** Trains on windows with this many cells a side, and generates through overlapping ones. */
  window?: number;
  /** The distance between those. Default: half a window. */
  stride?: number;
  /** Without `input`, the coarse input is the mean of blocks with this many cells a side. */
  factor?: number;
  /** The test period's first date. Default: the last tenth of the times. */
  testFrom?: string;
  /** Stochastic Flow Matching in one of its three forms, or CorrDiff, or its regression alone. */
  method?: (typeof METHODS)[number];
  /** The time to train for. Default: 1, unless `steps` is given. */
  minutes?: number;
  /** The steps to train for. Unlike `minutes`, this gives the same model on every run. */
  steps?: number;
  /** The time between checkpoints. With 0, every step is saved. */
  checkpointSeconds?: number;
  /** The size of the ensemble. */
  members?: number;
  seed?: number;
  backend?: BackendName;
  threads?: number;
  /** Default: `1x1` for `sfm`, else `songunet`. */
  encoder?: (typeof ENCODERS)[number];
  /** The U-Nets' base width. */
  modelChannels?: number;
  /** Each U-Net level's multiple of that width. */
  channelMult?: readonly number[];
  /** Residual blocks at each level. */
  numBlocks?: number;
  /** Whether the lowest level has attention. */
  attention?: boolean;
  dropout?: number;
  /** Learned position channels. */
  gridChannels?: number;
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
  /** The share of the time before the test that is held out, to validate and calibrate on. */
  validationShare?: number;
  /** Steps of the sampler. */
  samplingSteps?: number;
  /** Whether to scale the ensemble's spread to fit the validation period. */
  calibrate?: boolean;
  /** Without `input`: whether each member's block means are made equal to the coarse input. */
  conserve?: boolean;
}

const schema = z.object({
  data: is.path().optional(),
  variables: is.names().optional(),
  input: is.path().optional(),
  inputVariables: is.names().optional(),
  statics: is.names().optional(),
  staticData: is.path().optional(),
  zenith: is.flag().default(true),
  transform: is.oneOf(TRANSFORMS).default('auto'),
  window: is.integer().optional(),
  stride: is.integer().optional(),
  factor: is.integer(2).default(4),
  testFrom: is.date().optional(),
  method: is.oneOf(METHODS).default('sfm'),
  minutes: is.positive().optional(),
  steps: is.integer().optional(),
  checkpointSeconds: is.nonNegative().default(30),
  members: is.integer().default(8),
  seed: is.integer(0).default(0),
  backend: is.oneOf(BACKENDS).optional(),
  threads: is.integer().optional(),
  encoder: is.oneOf(ENCODERS).optional(),
  modelChannels: is.integer().default(32),
  channelMult: is.integers().default([1, 2]),
  numBlocks: is.integer().default(1),
  attention: is.flag().default(false),
  dropout: is.fraction().default(0),
  gridChannels: is.integer(0).default(8),
  batchSize: is.integer().default(4),
  accumulation: is.integer().default(1),
  lr: is.positive().default(2e-3),
  weightDecay: is.nonNegative().default(0),
  clipNorm: is.positive().default(1),
  emaHalfLife: is.positive().default(1000),
  validationShare: is.fraction().default(0.1),
  samplingSteps: is.integer().default(8),
  calibrate: is.flag().default(true),
  conserve: is.flag().default(true),
} satisfies Record<keyof DownscaleSettings, z.ZodType>);

/** The settings, checked and with their defaults. */
export type Settings = z.output<typeof schema>;

/** The rules of the recipe's settings. */
export const SETTINGS: SettingsRules<typeof schema> = {
  recipe: 'downscale',
  schema,
  paths: ['data', 'input', 'staticData'],
  changeable: ['checkpointSeconds', 'members', 'backend', 'threads'],
  changeableLater: ['seed', 'data', 'stride'],
};
