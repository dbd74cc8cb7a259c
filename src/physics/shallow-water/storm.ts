import { checkValue, finite, integer, nonNegative, object, positive, resolveOptions } from '../../core/options.js';
import { Rng } from '../../ops/rng.js';
import { type CoastalScenario, type Forcing, GRAVITY, type Terrain } from './scenario.js';
import { ShallowWaterSolver } from './solver.js';
import { checkSides, checkTerrain, edgeOf, stillDepth } from './terrain.js';

/** The waves are this many trains, within a share of the period, and an angle from the normal. */
const [TRAINS, PERIOD_SPREAD, WIDEST_ANGLE] = [3, 0.1, 0.35];

/** Options of {@link simulateStorm}. */
export interface StormOptions {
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

/** The speed of long waves at the open sides, in m/s. */
export function offshoreSpeed(terrain: Terrain, { open, tide, surge }: Forcing): number {
  const cells = open.flatMap((side) => edgeOf(terrain, side).cells);
  const depth = cells.reduce((sum, cell) => sum + Math.max(0, tide + surge - terrain.bed[cell]), 0) / cells.length;
  return Math.sqrt(GRAVITY * Math.max(1, depth || 0));
}

/**
 * The peak of a storm, from the solver. A surge rises over hours, so it starts as still water at its full
 * height. Long waves then come in, and the frames begin once they have run up and come back.
 */
export function simulateStorm(options: StormOptions): CoastalScenario {
  const { terrain, forcing, frames, interval, manning, seed } = resolveOptions('simulateStorm', options, {
    terrain: object(),
    forcing: object(),
    frames: [integer(), 10],
    interval: [positive(), 6],
    manning: [nonNegative(), 0.025],
    seed: [integer(0), 0],
  });
  checkStorm('simulateStorm', terrain, forcing);
  const { open, waveAmplitude, wavePeriod } = forcing;
  const [level, speed, rng] = [forcing.tide + forcing.surge, offshoreSpeed(terrain, forcing), new Rng(seed)];
  const signed = () => 2 * rng.next() - 1;
  const trains = Array.from({ length: TRAINS }, () => {
    const frequency = (2 * Math.PI) / wavePeriod / (1 + PERIOD_SPREAD * signed());
    return { frequency, wavenumber: (frequency * Math.sin(WIDEST_ANGLE * signed())) / speed, phase: Math.PI * signed() };
  });
  const wave = (time: number, distance: number) => {
    let sum = 0;
    for (const { frequency, wavenumber, phase } of trains) sum += Math.sin(frequency * time - wavenumber * distance + phase);
    return (Math.min(1, (2 * time) / wavePeriod) * waveAmplitude * sum) / Math.sqrt(TRAINS);
  };
  const initial = { depth: stillDepth(terrain, level, open) };
  const solver = new ShallowWaterSolver({ terrain, initial, manning, sea: { open, level: () => level, wave } });
  const across = open.map((side) => (edgeOf(terrain, side).normal === 'dischargeX' ? terrain.width * terrain.dx : terrain.height * terrain.dy));
  const start = wavePeriod / 2 + (2 * Math.max(0, ...across)) / speed;
  return { terrain, forcing, interval, frames: Array.from({ length: frames }, (_, i) => solver.advanceTo(start + i * interval).state()) };
}
