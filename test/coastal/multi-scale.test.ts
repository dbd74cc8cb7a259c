import { MultiScaleCoastalGenerator } from '../../src/coastal/multi-scale.js';
import { centreOf } from '../../src/coastal/terrain-cells.js';
import { planeOf } from '../../src/data/grid.js';

const grid = (size, step, start, bed) => {
  const shape = {
    height: size,
    width: size,
    dx: step,
    dy: step,
    x0: start + step / 2,
    y0: start + step / 2,
  };
  return { ...shape, bed: planeOf(shape, (_, column) => bed(start + (column + 0.5) * step)) };
};
const analytic = (level) => ({
  async sample({ terrain, forcing }) {
    const frames = [0, 1].map((t) => {
      const depth = terrain.bed.map((z, cell) =>
        Math.max(0, level(forcing, ...centreOf(terrain, cell), t) - z),
      );
      return { depth, dischargeX: depth.map((h) => h / 2), dischargeY: depth.map(() => 0) };
    });
    return { terrain, forcing, interval: 1, frames };
  },
});
const forcing = { open: ['west' as const], tide: 0.5, surge: 1, waveAmplitude: 0, wavePeriod: 60 };
const ripple = (y, t) => 0.1 * Math.sin((y * Math.PI) / 25 + t);
const tilted = (x) => 1.5 + x / 1000;
const nest = (options = {}) =>
  new MultiScaleCoastalGenerator({
    regional: analytic((_, x) => tilted(x)),
    local: analytic(({ tide, surge }, x, y, t) => tide + surge + ripple(y, t)),
    regionalTerrain: grid(8, 100, 0, () => -10),
    localTerrain: grid(32, 12.5, 200, () => -10),
    ...options,
  });

test.each([0, 0.7, 1])(
  'a strength of %d closes that share of the gap, and keeps ripples',
  async (c) => {
    const local = await nest({ couplingStrength: c }).sample({ forcing, seed: 0 });
    expect(local.forcing.surge).toBeCloseTo(1 + c * 0.20625, 5);
    expect(local.mismatch.before).toBeGreaterThan(0.1);
    expect(local.mismatch.after / local.mismatch.before).toBeCloseTo(1 - c, 3);
    const own = 0.5 + local.forcing.surge;
    const errors = local.frames[1].depth.map((h, cell) => {
      const [x, y] = centreOf(local.terrain, cell);
      return Math.abs(h - 10 - (own + c * (tilted(x) - own) + ripple(y, 1)));
    });
    // The tilt is 0.1 m a regional cell, and is not known beyond the outermost centres.
    expect(Math.max(...errors)).toBeLessThanOrEqual(0.05 * c + 1e-5);
  },
);

test.each([0.2, 3])(
  'towards %d m, dry land and ponds stay, and no depth is negative',
  async (level) => {
    const localTerrain = grid(32, 12.5, 200, (x) => (x > 550 ? 0 : (x - 350) / 50));
    const local = analytic(() => 1.5);
    const { frames, mismatch } = await nest({
      regional: analytic(() => level),
      local,
      localTerrain,
    }).sample({ forcing, seed: 0 });
    const [before] = (await local.sample({ terrain: localTerrain, forcing })).frames;
    expect(mismatch.after).toBeLessThan(0.5 * mismatch.before);
    const { depth, dischargeX } = frames[0];
    expect(depth.every((h, i) => h >= 0 && dischargeX[i] <= h * 1.0001)).toBe(true);
    const inland = (plane) => plane.filter((_, i) => centreOf(localTerrain, i)[0] > 425);
    expect(inland(depth)).toEqual(inland(before.depth));
  },
);

test('terrains that do not nest are refused', async () => {
  expect(() => nest({ localTerrain: grid(4, 100, 500, () => -1) })).toThrow(/must lie inside/);
  await expect(
    nest({ localTerrain: grid(4, 10, 500, () => 9) }).sample({ forcing, seed: 0 }),
  ).rejects.toThrow(/does not reach/);
});
