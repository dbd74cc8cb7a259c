import { z } from 'zod';
import { type CoastalDiffusionModelOptions, resolveCoastal } from '../../coastal/model/options.js';
import type { DatasetSource } from '../../data/dataset/file-names.js';
import type { SettingsRules } from '../run-settings.js';
import * as is from '../setting-types.js';
import {
  CHANGEABLE_IN_TRAINING,
  trainingSchema,
  type TrainingSettings,
} from '../training-settings.js';

/** The settings of the `coastal` recipe. docs/coastal.md lists their defaults. */
export interface CoastalSettings extends TrainingSettings, CoastalDiffusionModelOptions {
  /** Elevations above mean sea level. Without it, a coast is made up. */
  data?: DatasetSource;
  /** The elevation's name, as a list of one. */
  variables?: readonly string[];
  /** The terrain is made coarser, to at most this many cells. */
  cells?: number;
  /** The lowest and highest tide of the storms, in metres. */
  tide?: readonly number[];
  /** Likewise, of the surge on top. */
  surge?: readonly number[];
  /** Likewise, of the long waves' amplitude. */
  waveAmplitude?: readonly number[];
  /** Likewise, of their period in seconds. */
  wavePeriod?: readonly number[];
  /** The storms to train on. */
  storms?: number;
  /** The other storms, which are scored and give the risk figures. */
  testStorms?: number;
  /** The scenarios that are drawn for each of those. */
  members?: number;
  batchSize?: number;
  /** With `false`, all five physics terms are off, whatever their own settings. */
  physics?: boolean;
  /** A CSV or GeoJSON file of what is at risk. */
  assets?: string;
  /** What its positions are in, if it leaves that in doubt. */
  coordinates?: 'metres' | 'degrees';
  /** Its decimal mark, likewise. */
  decimalMark?: '.' | ',';
  /** The share of the validators that must approve a scenario. */
  quorum?: number;
  /** The folder of the private keys, outside the run's. Default: `physics-nemo/keys` in the user's configuration. */
  keys?: string;
}

function shape() {
  const model = resolveCoastal({});
  return {
    ...trainingSchema(),
    lr: is.positive().default(4e-3),
    data: is.source().optional(),
    variables: is
      .names()
      .refine(({ length }) => length === 1, 'one name')
      .optional(),
    cells: is.integer(64).default(4000),
    tide: is.range().default([0, 1]),
    surge: is.range().default([0.5, 3.5]),
    waveAmplitude: is.range(0).default([0.05, 0.3]),
    wavePeriod: is.range(1).default([70, 130]),
    storms: is.integer(2).default(36),
    testStorms: is.integer().default(12),
    members: is.integer().default(8),
    batchSize: is.integer().default(2),
    frames: is.integer(2).default(model.frames),
    interval: is.positive().default(model.interval),
    manning: is.nonNegative().default(model.manning),
    modelChannels: is.integer().default(model.modelChannels),
    channelMult: is.integers().default(model.channelMult),
    numBlocks: is.integer().default(model.numBlocks),
    samplingSteps: is.integer().default(model.samplingSteps),
    physics: is.flag().default(true),
    physicsWeight: is.nonNegative().default(model.physicsWeight),
    cflSchedule: is.flag().default(model.cflSchedule),
    constrainedNoise: is.flag().default(model.constrainedNoise),
    guidanceSteps: is.integer(0).default(model.guidanceSteps),
    conserveMass: is.flag().default(model.conserveMass),
    assets: is.path().optional(),
    coordinates: is.oneOf(['metres', 'degrees']).optional(),
    decimalMark: is.oneOf(['.', ',']).optional(),
    quorum: is
      .positive()
      .refine((share) => share <= 1, 'at most 1')
      .default(0.8),
    keys: is.path().optional(),
  } satisfies Record<keyof CoastalSettings, z.ZodType>;
}

const schema = z.object(shape());

/** The settings, checked and with their defaults. */
export type Settings = z.output<typeof schema>;

/** The rules of the recipe's settings. */
export const SETTINGS: SettingsRules<typeof schema> = {
  recipe: 'coastal',
  schema,
  paths: ['data', 'assets', 'keys'],
  changeable: [
    ...CHANGEABLE_IN_TRAINING,
    ...[
      'members',
      'testStorms',
      'samplingSteps',
      'guidanceSteps',
      'conserveMass',
      'assets',
      'coordinates',
      'decimalMark',
      'quorum',
      'keys',
    ],
  ],
  changeableLater: ['data', 'tide', 'surge', 'waveAmplitude', 'wavePeriod'],
};

/** The options of the model that some settings describe. */
export function modelOptions(settings: Settings): Required<CoastalDiffusionModelOptions> {
  const off = {
    physicsWeight: 0,
    cflSchedule: false,
    constrainedNoise: false,
    guidanceSteps: 0,
    conserveMass: false,
  };
  const own = Object.keys(resolveCoastal({})).map((name) => [
    name,
    settings[name as keyof Settings],
  ]);
  return resolveCoastal({ ...(Object.fromEntries(own) as object), ...(!settings.physics && off) });
}
