// The books of a scenario, in double precision and with no backend: validators must not need one.
import { type CoastalScenario, GRAVITY, type WaterState } from './scenario.js';
import { edgeOf } from './terrain.js';

/** What a scenario holds of something in each frame, and what has come in from the sea by then. */
export interface Balance {
  held: number[];
  received: number[];
}

/** The integral up to each of some evenly spaced values, by cubics where there are enough. */
function integrals(rates: readonly number[], step: number): number[] {
  const last = rates.length - 1;
  const atEnd = (a: number, b: number, c: number, d: number) => (9 * a + 19 * b - 5 * c + d) / 24;
  const mean = (i: number) => {
    if (last < 3) return (rates[i - 1] + rates[i]) / 2;
    if (i === 1) return atEnd(rates[0], rates[1], rates[2], rates[3]);
    if (i === last) return atEnd(rates[i], rates[i - 1], rates[i - 2], rates[i - 3]);
    return (13 * (rates[i - 1] + rates[i]) - rates[i - 2] - rates[i + 1]) / 24;
  };
  let total = 0;
  return rates.map((_, i) => (i === 0 ? 0 : (total += step * mean(i))));
}

type PerCell = (frame: WaterState, cell: number) => number;

/** @param carried - what a cubic metre of water brings along */
function balanceOf(
  { terrain, forcing, interval, frames }: CoastalScenario,
  density: PerCell,
  carried: PerCell,
): Balance {
  const edges = forcing.open.map((side) => edgeOf(terrain, side));
  const inflow = (frame: WaterState) =>
    edges.reduce(
      (sum, { cells, length, normal, inward }) =>
        sum +
        inward *
          length *
          cells.reduce((along, cell) => along + frame[normal][cell] * carried(frame, cell), 0),
      0,
    );
  // The inflow is known at the centres of the outermost cells, so their outer halves do not count.
  const shares = terrain.bed.map(() => 1);
  for (const cell of edges.flatMap(({ cells }) => cells)) shares[cell] /= 2;
  return {
    held: frames.map(
      (frame) =>
        terrain.dx *
        terrain.dy *
        shares.reduce((sum, share, cell) => sum + share * density(frame, cell), 0),
    ),
    received: integrals(frames.map(inflow), interval),
  };
}

/** Of water, in m³. */
export const volumeBalance = (scenario: CoastalScenario) =>
  balanceOf(
    scenario,
    ({ depth }, cell) => depth[cell],
    () => 1,
  );

/** Of the energy beyond that of still water at the storm's level, over the density: m⁵/s². */
export function energyBalance(scenario: CoastalScenario, still: Float32Array): Balance {
  const { terrain, forcing } = scenario;
  const rise = (depth: number, cell: number) =>
    depth + terrain.bed[cell] - forcing.tide - forcing.surge;
  const kinetic: PerCell = ({ depth, dischargeX, dischargeY }, cell) =>
    depth[cell] > 1e-3
      ? (dischargeX[cell] ** 2 + dischargeY[cell] ** 2) / (2 * depth[cell] ** 2)
      : 0;
  return balanceOf(
    scenario,
    (frame, cell) =>
      frame.depth[cell] * kinetic(frame, cell) +
      (GRAVITY / 2) * (rise(frame.depth[cell], cell) ** 2 - rise(still[cell], cell) ** 2),
    (frame, cell) => kinetic(frame, cell) + GRAVITY * rise(frame.depth[cell], cell),
  );
}

/**
 * The same scenario, whose volume changes by exactly what flows in. Each frame's water rises or falls a
 * little, and least at the shore.
 */
export function conservingMass(scenario: CoastalScenario): CoastalScenario {
  const { held, received } = volumeBalance(scenario);
  const start = held.reduce((sum, volume, t) => sum + volume - received[t], 0) / held.length;
  const share = (depth: number) => Math.min(1, depth);
  const areas = balanceOf(
    scenario,
    ({ depth }, cell) => share(depth[cell]),
    () => 0,
  ).held;
  const frames = scenario.frames.map((frame, t) => {
    const rise = (start + received[t] - held[t]) / areas[t] || 0;
    return {
      ...frame,
      depth: frame.depth.map((depth) => Math.max(0, depth + rise * share(depth))),
    };
  });
  return { ...scenario, frames };
}
