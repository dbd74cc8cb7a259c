import { ArgumentError } from '../../core/errors.js';
import { evenly, iddpmLevels, karrasSigmas, vpCurve, vpCurveThrough } from '../schedules.js';
import type { SigmaRange } from './denoiser.js';

/**
 * The ways to choose noise levels, by the models that they come from (Karras et al. 2022, table 1).
 */
export type Discretization = 'edm' | 'vp' | 've' | 'iddpm';

/** What the levels depend on. */
export interface LevelOptions {
  discretization: Discretization;
  numSteps: number;
  sigmaMin?: number;
  sigmaMax?: number;
  rho: number;
  epsilonS: number;
  c1: number;
  c2: number;
  m: number;
}

/** The range that was asked for, or else the discretization's own, within what `net` can handle. */
export function levelRange(
  owner: string,
  net: SigmaRange,
  options: LevelOptions,
): [min: number, max: number] {
  // 19.1, not the paper's 19.9: PhysicsNeMo's default range.
  const vp = vpCurve(19.1, 0.1);
  const [least, most] = {
    edm: [0.002, 80],
    vp: [vp.sigma(options.epsilonS), vp.sigma(1)],
    ve: [0.02, 100],
    iddpm: [0.002, 81],
  }[options.discretization];
  const min = Math.max(options.sigmaMin ?? least, net.sigmaMin ?? 0);
  const max = Math.min(options.sigmaMax ?? most, net.sigmaMax ?? Infinity);
  if (min < max) return [min, max];
  throw new ArgumentError(`${owner}: sigmaMin (${min}) must be below sigmaMax (${max}).`);
}

/** The noise levels from `max` down to `min`. */
export function noiseLevels([min, max]: [number, number], options: LevelOptions): number[] {
  const { numSteps: steps, epsilonS } = options;
  switch (options.discretization) {
    case 'edm':
      return karrasSigmas({ steps, min, max, rho: options.rho });
    case 've':
      return evenly(steps).map((share) => max * (min / max) ** share);
    case 'vp': {
      const curve = vpCurveThrough(min, max, epsilonS);
      return evenly(steps).map((share) => curve.sigma(1 - share * (1 - epsilonS)));
    }
    case 'iddpm': {
      const known = iddpmLevels(options.m, options.c1, options.c2).filter(
        (s) => s >= min && s <= max,
      );
      if (known.length === 0)
        throw new ArgumentError(`No iddpm level lies between ${min} and ${max}.`);
      return evenly(steps).map((share) => known[roundHalfToEven(share * (known.length - 1))]);
    }
  }
}

/** As PyTorch rounds. */
function roundHalfToEven(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}
