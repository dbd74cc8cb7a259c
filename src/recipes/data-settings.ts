import type { z } from 'zod';
import type { DatasetSource } from '../data/dataset/file-names.js';
import * as is from './setting-types.js';

/** The settings of every recipe that reads fields over time. docs/data.md lists their defaults. */
export interface DataSettings {
  /** The fields: whatever `openDataset` takes. Without it, the recipe simulates its own. */
  data?: DatasetSource;
  /** The fields to use, such as `t2m` or `z500`. Default: all that change with time. */
  variables?: readonly string[];
  /** Fields of dimensions (y, x), such as terrain, to give to the networks. */
  statics?: readonly string[];
  /** Where those are. Default: in `data`. */
  staticData?: DatasetSource;
  /** The test period's first date. Default: the last tenth of the times. */
  testFrom?: string;
  /** The share of the time before the test that is held out from training. */
  validationShare?: number;
  /** What to generate: dates, and ranges such as `2019-03-25..2019-03-27/6h`. Default: the test period. */
  times?: readonly string[];
  /** The most data that is kept in memory. The rest is read again when it is needed. */
  cacheMegabytes?: number;
}

/** Their rules. */
export const dataSchema = () =>
  ({
    data: is.source().optional(),
    variables: is.names().optional(),
    statics: is.names().optional(),
    staticData: is.source().optional(),
    testFrom: is.date().optional(),
    validationShare: is.fraction().default(0.1),
    times: is.times().optional(),
    cacheMegabytes: is.positive().default(512),
  }) satisfies Record<keyof DataSettings, z.ZodType>;
