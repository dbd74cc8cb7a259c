import {
  checkValue,
  finite,
  integer,
  nonNegative,
  object,
  positive,
  resolveOptions,
} from '../../core/options.js';
import { breathe, type LongWorkOptions, longWorkRules } from '../../core/progress.js';
import { Rng } from '../../ops/rng.js';
import type { CoastalScenario, Forcing, Terrain, WaterState } from './scenario.js';
import { ShallowWaterSolver } from './solver.js';
import { drawSwell } from './swell.js';
import { checkSides, checkTerrain, stillDepth } from './terrain.js';

/** Options of {@link simulateStorm}. */
export interface SimulateStormOptions extends LongWorkOptions {
  terrain: Terrain;
  forcing: Forcing;
  /** Default: 10. */
  frames?: number;
  /** The seconds between frames. Default: 6. */
  interval?: number;
  /** Default: 0.025. */
  manning?: number;
  /** Seeds the waves' phases and directions. Default: 0. */
  seed?: number;
}

/** Throws unless these describe a storm on a terrain. */
export function checkStorm(owner: string, terrain: Terrain, forcing: Forcing): void {
  checkTerrain(owner, terrain);
  checkValue(owner, 'forcing', forcing, object());
  checkSides(owner, forcing.open);
  for (const name of ['tide', 'surge'] as const) checkValue(owner, name, forcing[name], finite());
  checkValue(owner, 'waveAmplitude', forcing.waveAmplitude, nonNegative());
  checkValue(owner, 'wavePeriod', forcing.wavePeriod, positive());
}

/**
 * The peak of a storm, from the solver. A surge rises over hours, so it starts as still water at its full
 * height. Long waves then come in, and the frames begin once they have run up and come back.
 */
export async function simulateStorm(options: SimulateStormOptions): Promise<CoastalScenario> {
  const { terrain, forcing, frames, interval, manning, seed, onProgress, signal } = resolveOptions<
    SimulateStormOptions,
    keyof LongWorkOptions
  >('simulateStorm', options, {
    terrain: object(),
    forcing: object(),
    frames: [integer(), 10],
    interval: [positive(), 6],
    manning: [nonNegative(), 0.025],
    seed: [integer(0), 0],
    ...longWorkRules(),
  });
  checkStorm('simulateStorm', terrain, forcing);
  const [{ open }, level] = [forcing, forcing.tide + forcing.surge];
  const { heightAt: wave, settled } = drawSwell(terrain, forcing, new Rng(seed));
  const initial = { depth: stillDepth(terrain, level, open) };
  const solver = new ShallowWaterSolver({
    terrain,
    initial,
    manning,
    sea: { open, level: () => level, wave },
  });
  const end = settled + (frames - 1) * interval;
  const states: WaterState[] = [];
  while (states.length < frames) {
    const time = settled + states.length * interval;
    while (solver.time < time) {
      await breathe(signal);
      solver.stepTowards(time);
      onProgress?.({ fraction: solver.time / end });
    }
    states.push(solver.state());
  }
  return { terrain, forcing, interval, waves: { seed, start: 0 }, frames: states };
}
