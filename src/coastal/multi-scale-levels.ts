// Water levels across two terrains. A level plane is NaN where it has no water.
import { clampIndex } from '../core/clamp.js';
import {
  type CoastalScenario,
  FLOOD_DEPTH,
  type Terrain,
} from '../physics/shallow-water/scenario.js';
import { cellAt, centreOf, reachedFrom } from './terrain-cells.js';

/** The mean level of the cells that the sea covers in every frame. Ponds have levels of their own. */
export function seaLevel({ terrain, forcing, frames }: CoastalScenario): Float64Array {
  const isWet = (cell: number) => frames.every(({ depth }) => depth[cell] > FLOOD_DEPTH);
  const level = new Float64Array(terrain.bed.length).fill(NaN);
  for (const cell of reachedFrom(terrain, forcing.open, isWet)) {
    level[cell] =
      terrain.bed[cell] + frames.reduce((sum, f) => sum + f.depth[cell], 0) / frames.length;
  }
  return level;
}

/** A regional plane at the local cells: bilinear, over the neighbours that are not NaN. */
export function refine(plane: Float64Array, regional: Terrain, local: Terrain): Float64Array {
  const { height, width, dx, dy, x0, y0 } = regional;
  return Float64Array.from(local.bed, (_, cell) => {
    const [x, y] = centreOf(local, cell);
    const [u, v] = [(x - x0) / dx, (y - y0) / dy];
    let [sum, total] = [0, 0];
    for (const row of [Math.floor(v), Math.floor(v) + 1]) {
      for (const column of [Math.floor(u), Math.floor(u) + 1]) {
        const value = plane[clampIndex(row, height) * width + clampIndex(column, width)];
        const weight = (1 - Math.abs(u - column)) * (1 - Math.abs(v - row));
        if (!Number.isNaN(value)) [sum, total] = [sum + weight * value, total + weight];
      }
    }
    return sum / total;
  });
}

/** The means of a local plane over each regional cell, and their root mean square by area. */
function coarsen(plane: Float64Array, parents: number[], size: number) {
  const [sums, counts] = [new Float64Array(size), new Float64Array(size)];
  plane.forEach((value, cell) => {
    if (Number.isNaN(value)) return;
    sums[parents[cell]] += value;
    counts[parents[cell]]++;
  });
  const means = sums.map((sum, i) => sum / counts[i]);
  const squares = means.reduce((sum, mean, i) => sum + (counts[i] && counts[i] * mean ** 2), 0);
  return {
    means,
    rms: Math.sqrt(
      squares /
        Math.max(
          1,
          counts.reduce((a, b) => a + b),
        ),
    ),
  };
}

/** Each pass takes up most of what interpolation lost of the regional cells' means. */
const SMOOTHING_PASSES = 12;

/**
 * Moves the local sea level, as averaged over each regional cell, by `strength` of the way to
 * `target`. The shift is smooth and the same in every frame, so it leaves waves and ∂h/∂t alone.
 */
export function pullTowards(
  local: CoastalScenario,
  target: Float64Array,
  regional: Terrain,
  strength: number,
) {
  const { terrain, forcing } = local;
  const parents = Array.from(
    target,
    (_, cell) => cellAt(regional, ...centreOf(terrain, cell)) ?? 0,
  );
  const large = (plane: Float64Array) => coarsen(plane, parents, regional.bed.length);
  const gap = seaLevel(local).map((level, cell) => target[cell] - level);
  const before = large(gap).rms;
  if (strength === 0) return { scenario: local, mismatch: { before, after: before } };

  let shift = new Float64Array(gap.length);
  for (let pass = 0; pass < SMOOTHING_PASSES; pass++) {
    const { means } = large(shift.map((done, cell) => strength * gap[cell] - done));
    const step = refine(means, regional, terrain);
    shift = shift.map((done, cell) => done + (step[cell] || 0));
  }
  const frames = local.frames.map((frame) => {
    const sea = reachedFrom(terrain, forcing.open, (cell) => frame.depth[cell] > FLOOD_DEPTH);
    const depth = frame.depth.map((h, cell) => (sea.has(cell) ? Math.max(0, h + shift[cell]) : h));
    // Discharge stays, to keep the mass balance, unless the speed would more than double.
    const limited = (discharge: Float32Array) =>
      discharge.map((q, i) => (sea.has(i) ? q * Math.min(1, (2 * depth[i]) / frame.depth[i]) : q));
    return { depth, dischargeX: limited(frame.dischargeX), dischargeY: limited(frame.dischargeY) };
  });
  // On the same cells as before, so that one which fell dry still counts.
  const left = gap.map(
    (was, i) =>
      was -
      frames.reduce((sum, f, t) => sum + f.depth[i] - local.frames[t].depth[i], 0) / frames.length,
  );
  return { scenario: { ...local, frames }, mismatch: { before, after: large(left).rms } };
}
