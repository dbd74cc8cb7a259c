// Water over terrain, in metres and seconds. Planes are `[height × width]`, row by row. x grows along a
// row, and y from one row to the next.

import type { LongWorkOptions } from '../../core/progress.js';

/** The ground, on cells of one size. */
export interface Terrain {
  height: number;
  width: number;
  dx: number;
  dy: number;
  /** The coordinates of the first cell's centre. */
  x0: number;
  y0: number;
  /** The elevation above mean sea level. */
  bed: Float32Array;
}

/** The water at one time. */
export interface WaterState {
  depth: Float32Array;
  /** Depth × velocity along x, in m²/s. */
  dischargeX: Float32Array;
  /** Depth × velocity along y, in m²/s. */
  dischargeY: Float32Array;
}

/** A side of the terrain: its first or last column, or its first or last row. */
export type Side = 'west' | 'east' | 'south' | 'north';

/** What the sea does at the open sides. The other sides are walls. */
export interface Forcing {
  open: readonly Side[];
  /** The sea level that the tide gives. */
  tide: number;
  /** What the storm adds to that. */
  surge: number;
  /** Long waves come in on top, with this amplitude and period. Their phases are not known. */
  waveAmplitude: number;
  wavePeriod: number;
}

/** A short sequence of states, from the solver or from a model. */
export interface CoastalScenario {
  terrain: Terrain;
  forcing: Forcing;
  /** The time between frames. */
  interval: number;
  frames: WaterState[];
  /** From `simulateStorm`: the seed of the waves that came in, and the seconds from their settling to the first frame. */
  waves?: { seed: number; start: number };
}

/** The storm to draw a scenario of. */
export interface ScenarioRequest extends LongWorkOptions {
  terrain: Terrain;
  forcing: Forcing;
  seed: number;
}

/** Whatever draws scenarios, as `CoastalDiffusionModel` does. A scenario depends on its seed alone. */
export interface ScenarioGenerator {
  /** Draws one scenario. */
  sample(request: ScenarioRequest): Promise<CoastalScenario>;
}

/** In m/s². */
export const GRAVITY = 9.81;
/** Deeper water than this counts as a flood. */
export const FLOOD_DEPTH = 0.05;

/** Each cell's greatest depth over the frames. */
export const peakDepth = ({ frames }: CoastalScenario) =>
  frames[0].depth.map((_, cell) => Math.max(...frames.map(({ depth }) => depth[cell])));
