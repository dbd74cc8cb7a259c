import type { z } from 'zod';
import type { SettingsRules } from '../run-settings.js';
import { SEQUENCE_RULES, sequenceSchema, type SequenceSettings } from '../sequence/settings.js';
import * as is from '../setting-types.js';

/** The settings of the `interpolate` recipe. docs/interpolate.md lists their defaults. */
export interface InterpolateSettings extends SequenceSettings {
  /** The time between the given fields, such as `6h`. The data's own step must divide it. */
  interval?: string;
  dropout?: number;
  /** The share of the Fourier modes that ModAFNO mixes. With years of data, take 1. */
  modeShare?: number;
}

const schema = sequenceSchema.extend({
  interval: is.duration().default('6h'),
  dropout: is.fraction().default(0),
  modeShare: is
    .positive()
    .refine((share) => share <= 1, 'at most 1')
    .default(0.5),
  depth: is.integer().default(3),
  lr: is.positive().default(5e-3),
  weightDecay: is.nonNegative().default(0.5),
});

/** The settings, checked and with their defaults. */
export type Settings = z.output<typeof schema>;

/** The rules of the recipe's settings. */
export const SETTINGS: SettingsRules<typeof schema> = {
  recipe: 'interpolate',
  schema,
  ...SEQUENCE_RULES,
};
