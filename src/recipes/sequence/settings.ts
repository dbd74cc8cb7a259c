import { z } from 'zod';
import { dataSchema, type DataSettings } from '../data-settings.js';
import * as is from '../setting-types.js';
import {
  CHANGEABLE_IN_TRAINING,
  trainingSchema,
  type TrainingSettings,
} from '../training-settings.js';

/** The settings that `interpolate` and `forecast` share. Their pages in docs/ list their defaults. */
export interface SequenceSettings extends DataSettings, TrainingSettings {
  /** These recipes are deterministic, so it can only be 1. */
  members?: 1;
  /** The network's channels. */
  width?: number;
  /** Its layers or levels. */
  depth?: number;
  /** The cells along a side of each token, where it has tokens. Default: by the grid's size. */
  patchSize?: number;
  /** Default: by the grid's size. */
  batchSize?: number;
}

/** Their rules. */
export const sequenceSchema = z.object({
  ...dataSchema(),
  ...trainingSchema(),
  weightDecay: is.nonNegative().default(0.1),
  members: is
    .integer()
    .refine((n) => n === 1, '1, since this recipe is deterministic')
    .optional(),
  width: is.integer().default(32),
  depth: is.integer().default(2),
  patchSize: is.integer().optional(),
  batchSize: is.integer().optional(),
} satisfies Record<keyof SequenceSettings, z.ZodType>);

/** Those settings, checked and with their defaults. */
export type Settings = z.output<typeof sequenceSchema>;

/** Which of them are paths, and which may change. */
export const SEQUENCE_RULES = {
  paths: ['data', 'staticData'],
  changeable: ['members', ...CHANGEABLE_IN_TRAINING, 'times', 'cacheMegabytes'],
  changeableLater: ['data'],
};
