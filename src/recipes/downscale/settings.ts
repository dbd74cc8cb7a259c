import { z } from 'zod';
import type { DatasetSource } from '../../data/dataset/file-names.js';
import type { SettingsRules } from '../run-settings.js';
import { dataSchema, type DataSettings } from '../data-settings.js';
import * as is from '../setting-types.js';
import {
  CHANGEABLE_IN_TRAINING,
  trainingSchema,
  type TrainingSettings,
} from '../training-settings.js';

/** The ways to downscale. */
export const METHODS = ['sfm', 'sfm-encoder', 'sfm-two-stage', 'regression', 'corrdiff'] as const;
const TRANSFORMS = ['auto', 'log', 'none'] as const;
const FIRST_GUESSES = ['kriging', 'ridge'] as const;
const ENCODERS = ['1x1', 'songunet'] as const;

/** The settings of the `downscale` recipe. docs/downscale.md lists their defaults. */
export interface DownscaleSettings extends DataSettings, TrainingSettings {
  /** Coarse fields, which are matched to `data` by time and coordinates. */
  input?: DatasetSource;
  /** The fields to take from it. Default: all that have the dimensions (time, y, x). */
  inputVariables?: readonly string[];
  /** Whether the networks see the solar zenith angle, if the data has places and times of day. */
  zenith?: boolean;
  /** `log` models log(1 + x / scale). `auto` does so for skewed fields that cannot be negative. */
  transform?: (typeof TRANSFORMS)[number];
  /** What corrects the interpolation. `ridge` is simpler, and its spread does not follow the weather. */
  firstGuess?: (typeof FIRST_GUESSES)[number];
  /** Trains on windows with this many cells a side, and generates through overlapping ones. */
  window?: number;
  /** The distance between those. Default: half a window. */
  stride?: number;
  /** Without `input`, the coarse input is the mean of blocks with this many cells a side. */
  factor?: number;
  /** Stochastic Flow Matching in one of its three forms, or CorrDiff, or its regression alone. */
  method?: (typeof METHODS)[number];
  /** The size of the ensemble. */
  members?: number;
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
  /** Steps of the sampler. */
  samplingSteps?: number;
  /** Whether to scale the ensemble's spread to fit the validation period. */
  calibrate?: boolean;
  /** Without `input`: whether each member's block means are made equal to the coarse input. */
  conserve?: boolean;
}

const schema = z.object({
  ...dataSchema(),
  ...trainingSchema(),
  input: is.source().optional(),
  inputVariables: is.names().optional(),
  zenith: is.flag().default(true),
  transform: is.oneOf(TRANSFORMS).default('auto'),
  firstGuess: is.oneOf(FIRST_GUESSES).default('kriging'),
  window: is.integer().optional(),
  stride: is.integer().optional(),
  factor: is.integer(2).default(4),
  method: is.oneOf(METHODS).default('sfm'),
  members: is.integer().default(8),
  encoder: is.oneOf(ENCODERS).optional(),
  modelChannels: is.integer().default(32),
  channelMult: is.integers().default([1, 2]),
  numBlocks: is.integer().default(1),
  attention: is.flag().default(false),
  dropout: is.fraction().default(0),
  gridChannels: is.integer(0).default(8),
  batchSize: is.integer().default(4),
  samplingSteps: is.integer().default(8),
  calibrate: is.flag().default(true),
  conserve: is.flag().default(true),
} satisfies Record<keyof DownscaleSettings, z.ZodType>);

/** The settings, checked and with their defaults. */
export type Settings = z.output<typeof schema>;

/** The rules of the recipe's settings. */
export const SETTINGS: SettingsRules<typeof schema> = {
  recipe: 'downscale',
  takesDatasets: true,
  schema,
  paths: ['data', 'input', 'staticData'],
  changeable: ['members', ...CHANGEABLE_IN_TRAINING, 'times', 'cacheMegabytes'],
  changeableLater: ['seed', 'data', 'stride'],
  implied: { firstGuess: 'ridge' },
};
