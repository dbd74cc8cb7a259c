import { ShallowWaterSolver } from '../../src/physics/shallow-water/solver.js';
import { simulateStorm } from '../../src/physics/shallow-water/storm.js';
import { stillDepth } from '../../src/physics/shallow-water/terrain.js';
import { Rng } from '../../src/ops/rng.js';

const G = 9.81;
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** A terrain of `length` metres, centred on 0, with a function that makes planes on it. */
function basin(width, height, length, bedAt = (_x, _y) => 0 * (_x + _y)) {
  const dx = length / width;
  const [x0, y0] = [width, height].map((n) => (dx * (1 - n)) / 2);
  const plane = (at) =>
    Float64Array.from({ length: width * height }, (_, i) =>
      at(x0 + dx * (i % width), y0 + dx * Math.floor(i / width)),
    );
  return {
    terrain: { height, width, dx, dy: dx, x0, y0, bed: Float32Array.from(plane(bedAt)) },
    plane,
  };
}

const relativeError = (found, exact) =>
  sum(exact.map((h, i) => Math.abs(h - found[i]))) / sum(exact);

function expectConvergence(errorAt, sizes, leastOrder, lastError) {
  const errors = sizes.map(errorAt);
  expect(Math.log2(errors[0] / errors.at(-1)) / (sizes.length - 1)).toBeGreaterThan(leastOrder);
  expect(errors.at(-1)).toBeLessThan(lastError);
}

const rough = (seed) => {
  const rng = new Rng(seed);
  return basin(17, 11, 100, () => 4 * rng.next() - 3);
};

test.each([1, 2, 3])('a lake with islands stays at rest, beside the sea too (%d)', (seed) => {
  const { terrain } = rough(seed);
  const depth = Array.from(terrain.bed, (bed) => Math.max(0, 0.25 - bed));
  const sea = { open: ['west', 'north'] as const, level: () => 0.25 };
  const solver = new ShallowWaterSolver({ terrain, initial: { depth }, sea }).advanceTo(50);
  expect(Math.max(...[...solver.dischargeX, ...solver.dischargeY].map(Math.abs))).toBeLessThan(
    1e-12,
  );
  expect(relativeError(solver.depth, depth)).toBeLessThan(1e-13);
});

test.each([1, 2, 3])('a flood over rough, dry ground keeps its mass to rounding (%d)', (seed) => {
  const { terrain, plane } = rough(seed);
  const depth = plane((x) => (x < -20 ? 5 : 0));
  const solver = new ShallowWaterSolver({ terrain, initial: { depth } }).advanceTo(100);
  expect(Math.abs(sum(solver.depth) / sum(depth) - 1)).toBeLessThan(1e-13);
  expect(solver.depth.filter((h, i) => h > 0.1 && depth[i] === 0).length).toBeGreaterThan(30);
});

describe('a dam breaks', () => {
  const errorOf = (right, exact) => (cells) => {
    const { terrain, plane } = basin(cells, 1, 20);
    const initial = { depth: plane((x) => (x < 0 ? 1 : right)) };
    const solver = new ShallowWaterSolver({ terrain, initial, manning: 0 }).advanceTo(1);
    return relativeError(solver.depth, plane(exact));
  };
  const c = Math.sqrt(G);
  const fan = (x) => (x < -c ? 1 : Math.max(0, 2 * c - x) ** 2 / (9 * G));

  test('onto dry ground, as Ritter found', () =>
    expectConvergence(errorOf(0, fan), [100, 200, 400], 0.8, 0.003));

  test('onto water, as Stoker found', () => {
    const right = 0.2;
    const behindShock = (h) => (h - right) * Math.sqrt((G * (h + right)) / (2 * h * right));
    let [low, high] = [right, 1];
    while (high - low > 1e-12) {
      const h = (low + high) / 2;
      [low, high] = 2 * (c - Math.sqrt(G * h)) > behindShock(h) ? [h, high] : [low, h];
    }
    const shock = (low * behindShock(low)) / (low - right);
    const exact = (x) => (x > shock ? right : Math.max(low, fan(x)));
    expectConvergence(errorOf(right, exact), [100, 200, 400], 0.8, 0.002);
  });
});

test("water circles in Thacker's bowl", () => {
  const [h0, offset] = [0.1, 0.5];
  const omega = Math.sqrt(2 * G * h0);
  const bedAt = (x, y) => h0 * (x * x + y * y - 1);
  const depthAt = (t) => (x, y) =>
    Math.max(
      0,
      offset * h0 * (2 * x * Math.cos(omega * t) + 2 * y * Math.sin(omega * t) - offset) -
        bedAt(x, y),
    );
  const errorAt = (cells) => {
    const { terrain, plane } = basin(cells, cells, 4, bedAt);
    const depth = plane(depthAt(0));
    const initial = { depth, dischargeY: depth.map((h) => h * offset * omega) };
    return relativeError(
      new ShallowWaterSolver({ terrain, initial, manning: 0 }).advanceTo(3).depth,
      plane(depthAt(3)),
    );
  };
  expectConvergence(errorAt, [25, 50, 100], 1.1, 0.03);
});

test('friction slows a sheet of water as Manning says', () => {
  const { terrain, plane } = basin(200, 1, 2000);
  const initial = { depth: plane(() => 2), dischargeX: plane(() => 2) };
  const solver = new ShallowWaterSolver({ terrain, initial, manning: 0.05 }).advanceTo(60);
  expect(solver.dischargeX[100]).toBeCloseTo(2 / (1 + (60 * G * 0.05 ** 2) / 2 ** (4 / 3)), 6);
});

test('the tide fills a bay, and a wave doubles at its wall', () => {
  const { terrain, plane } = basin(100, 1, 500, () => -10);
  const run = (sea, time) =>
    new ShallowWaterSolver({
      terrain,
      initial: { depth: plane(() => 10) },
      manning: 0,
      sea: { open: ['west'], ...sea },
    }).advanceTo(time).depth;
  expect(run({ level: (t) => Math.min(1, t / 500) }, 900)[99]).toBeCloseTo(11, 2);
  const pulse = { level: () => 0, wave: (t) => 0.01 * Math.exp(-(((t - 40) / 12) ** 2)) };
  expect(run(pulse, 40 + 500 / Math.sqrt(10 * G))[99]).toBeCloseTo(10.02, 3);
  expect(Math.max(...run(pulse, 220).map((h) => Math.abs(h - 10)))).toBeLessThan(2e-4);
});

test('still water reaches no land behind a dune, and a storm depends on its seed', async () => {
  const { terrain } = basin(8, 2, 80, (x) => (x < 0 ? -3 : x < 10 ? 2 : 0));
  expect([...stillDepth(terrain, 1, ['west']).subarray(0, 8)]).toEqual([4, 4, 4, 4, 0, 0, 0, 0]);
  const forcing = {
    open: ['west'] as const,
    tide: 0.5,
    surge: 0.5,
    waveAmplitude: 0.1,
    wavePeriod: 30,
  };
  const [a, b, c] = await Promise.all(
    [1, 1, 2].map((seed) => simulateStorm({ terrain, forcing, frames: 2, seed })),
  );
  expect(a).toEqual(b);
  expect(a).not.toEqual(c);
  await expect(simulateStorm({ terrain, forcing: { ...forcing, tide: NaN } })).rejects.toThrow(
    /tide must be a finite/,
  );

  const fractions: number[] = [];
  await simulateStorm({ terrain, forcing, onProgress: ({ fraction }) => fractions.push(fraction) });
  expect(fractions).toEqual(fractions.toSorted((p, q) => p - q));
  expect(fractions.at(-1)).toBe(1);
  const stop = new AbortController();
  const onProgress = () => stop.abort(new Error('Enough'));
  await expect(
    simulateStorm({ terrain, forcing, onProgress, signal: stop.signal }),
  ).rejects.toThrow('Enough');
});
