import type { z } from 'zod';
import type { SettingsRules } from '../run-settings.js';
import { SEQUENCE_RULES, sequenceSchema, type SequenceSettings } from '../sequence/settings.js';
import * as is from '../setting-types.js';

/** The networks that can forecast. */
export const MODELS = [
  'afno',
  'fno',
  'graphcast',
  'dlwp',
  'healpix',
  'pangu',
  'fengwu',
  'swinrnn',
] as const;

/** The settings of the `forecast` recipe. docs/forecast.md lists their defaults. */
export interface ForecastSettings extends SequenceSettings {
  model?: (typeof MODELS)[number];
  /** The steps that each training example runs, on the model's own output. */
  rollout?: number;
  /** The steps to forecast. */
  horizon?: number;
  /** The most forecasts that are made of the test period, evenly spaced. */
  starts?: number;
  /** For `dlwp` and `healpix`, the cells along a face's side. Default: about the data's resolution. */
  faceSize?: number;
  /** For `graphcast`. Default: by the grid's size. */
  meshLevel?: number;
}

const schema = sequenceSchema.extend({
  model: is.oneOf(MODELS).default('afno'),
  rollout: is.integer().default(1),
  horizon: is.integer().default(4),
  starts: is.integer().default(32),
  faceSize: is.integer(2).optional(),
  meshLevel: is.integer(0).optional(),
});

/** The settings, checked and with their defaults. */
export type Settings = z.output<typeof schema>;

/** The rules of the recipe's settings. */
export const SETTINGS: SettingsRules<typeof schema> = {
  recipe: 'forecast',
  schema,
  ...SEQUENCE_RULES,
  changeable: [...SEQUENCE_RULES.changeable, 'horizon', 'starts'],
};
