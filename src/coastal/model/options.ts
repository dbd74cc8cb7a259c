import {
  flag,
  integer,
  listOf,
  nonNegative,
  positive,
  resolveOptions,
} from '../../core/options.js';

/** Options of {@link CoastalDiffusionModel}. docs/coastal.md has the measured effect of each physics term. */
export interface CoastalDiffusionModelOptions {
  /** The frames in a scenario, at least 2. Default: 10. */
  frames?: number;
  /** The seconds between them. Default: 6. */
  interval?: number;
  /** Manning's roughness, for the residual. Default: 0.025. */
  manning?: number;
  /** The U-Net's base width. Default: 32. */
  modelChannels?: number;
  /** Each level's multiple of that. Default: `[1, 2, 2]`. */
  channelMult?: readonly number[];
  /** Residual blocks at each level. Default: 1. */
  numBlocks?: number;
  /** The weight of the shallow-water residual in the loss. Default: 0. */
  physicsWeight?: number;
  /** Whether the noise levels follow from the CFL scale, instead of being EDM's. Default: `false`. */
  cflSchedule?: boolean;
  /** Whether the noise is made of waves that obey the linear equations. Default: `true`. */
  constrainedNoise?: boolean;
  /** Steps down the residual, for each of the last estimates of a sample. Default: 8. */
  guidanceSteps?: number;
  /** Whether a sample's volume is made to follow its inflow exactly. Default: `true`. */
  conserveMass?: boolean;
  /** The noise levels that a sample passes through. Default: 8. */
  samplingSteps?: number;
}

/** Checks the options, and fills in their defaults. */
export const resolveCoastal = (options: CoastalDiffusionModelOptions) =>
  resolveOptions('CoastalDiffusionModel', options, {
    frames: [integer(2), 10],
    interval: [positive(), 6],
    manning: [nonNegative(), 0.025],
    modelChannels: [integer(), 32],
    channelMult: [listOf(integer()), [1, 2, 2]],
    numBlocks: [integer(), 1],
    physicsWeight: [nonNegative(), 0],
    cflSchedule: [flag(), false],
    constrainedNoise: [flag(), true],
    guidanceSteps: [integer(0), 8],
    conserveMass: [flag(), true],
    samplingSteps: [integer(), 8],
  });
