import { type Forcing, GRAVITY, type Terrain } from '../../physics/shallow-water/scenario.js';
import { offshoreSpeed } from '../../physics/shallow-water/swell.js';

/** The noise levels that sampling passes through, and the normal law of their logarithm in training. */
export interface NoiseRange {
  min: number;
  max: number;
  logMean: number;
  logDeviation: number;
}

/** That of Karras et al. 2022, for data of unit size. */
export const EDM_RANGE: NoiseRange = { min: 0.004, max: 160, logMean: -0.5, logDeviation: 1.2 };

/**
 * Noise levels in units of the waves. The least is what a wave changes in one CFL step, which the solver
 * does not resolve either. The greatest drowns a wave as large as the terrain, which spans many of the
 * distances that a signal travels between two frames.
 */
export function cflRange(terrain: Terrain, forcing: Forcing, interval: number): NoiseRange {
  const { height, width, dx, dy, bed } = terrain;
  const deepest = Math.max(1, forcing.tide + forcing.surge - bed.reduce((a, b) => Math.min(a, b)));
  const step = Math.min(dx, dy) / Math.sqrt(GRAVITY * deepest);
  const spans = Math.sqrt(height * dy * width * dx) / (offshoreSpeed(terrain, forcing) * interval);
  const [min, max] = [
    Math.min(0.1, (Math.PI * step) / forcing.wavePeriod),
    Math.max(10, 4 * spans),
  ];
  return { min, max, logMean: Math.log(min * max) / 2, logDeviation: Math.log(max / min) / 4 };
}
