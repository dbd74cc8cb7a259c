import type { Rng } from '../../ops/rng.js';
import { type Forcing, GRAVITY, type Terrain } from './scenario.js';
import { edgeOf } from './terrain.js';

/** The waves are this many trains, within a share of the period, and an angle from the normal. */
const [TRAINS, PERIOD_SPREAD, WIDEST_ANGLE] = [3, 0.1, 0.35];

/** The long waves that come in at the open sides. */
export interface Swell {
  /** At a time, and a distance along the side. They start gently. */
  heightAt: (time: number, distance: number) => number;
  /** The time by which they have run up and come back. */
  settled: number;
}

/** The speed of long waves at the open sides, in m/s. */
export function offshoreSpeed(terrain: Terrain, { open, tide, surge }: Forcing): number {
  const cells = open.flatMap((side) => edgeOf(terrain, side).cells);
  const depth =
    cells.reduce((sum, cell) => sum + Math.max(0, tide + surge - terrain.bed[cell]), 0) /
    cells.length;
  return Math.sqrt(GRAVITY * Math.max(1, depth || 0));
}

/** Waves of the forcing's amplitude and period, in random phases and directions. */
export function drawSwell(terrain: Terrain, forcing: Forcing, rng: Rng): Swell {
  const { open, waveAmplitude, wavePeriod } = forcing;
  const speed = offshoreSpeed(terrain, forcing);
  const signed = () => 2 * rng.next() - 1;
  const trains = Array.from({ length: TRAINS }, () => {
    const frequency = (2 * Math.PI) / wavePeriod / (1 + PERIOD_SPREAD * signed());
    return {
      frequency,
      wavenumber: (frequency * Math.sin(WIDEST_ANGLE * signed())) / speed,
      phase: Math.PI * signed(),
    };
  });
  const heightAt = (time: number, distance: number) => {
    let sum = 0;
    for (const { frequency, wavenumber, phase } of trains)
      sum += Math.sin(frequency * time - wavenumber * distance + phase);
    return (Math.min(1, (2 * time) / wavePeriod) * waveAmplitude * sum) / Math.sqrt(TRAINS);
  };
  const across = open.map((side) =>
    edgeOf(terrain, side).normal === 'dischargeX'
      ? terrain.width * terrain.dx
      : terrain.height * terrain.dy,
  );
  return { heightAt, settled: wavePeriod / 2 + (2 * Math.max(0, ...across)) / speed };
}
