import { pooledRate, wilsonInterval } from '../../src/coastal/planner/interval.js';
import { UncertaintyAwarePlanner } from '../../src/coastal/planner/planner.js';
import { riskTableCsv } from '../../src/coastal/planner/risk-table.js';
import { Rng } from '../../src/ops/rng.js';
import { range } from '../support/files.js';

const terrain = {
  height: 1,
  width: 4,
  dx: 10,
  dy: 10,
  x0: 5,
  y0: 5,
  bed: Float32Array.of(-2, 1, 2, 3),
};
const storm = (surge) => ({
  open: ['west' as const],
  tide: 0,
  surge,
  waveAmplitude: 0,
  wavePeriod: 60,
});
function flood(level, group?) {
  const still = new Float32Array(4);
  const frames = [0, level].map((at) => ({
    depth: terrain.bed.map((z) => Math.max(0, at - z)),
    dischargeX: still,
    dischargeY: still,
  }));
  return { terrain, forcing: storm(level), interval: 1, frames, group };
}
const planner = (assets = []) => new UncertaintyAwarePlanner({ terrain, assets, depths: [0.25] });

// Newcombe (1998), Statistics in Medicine 17, the score method.
test.each([
  [81, 263, 0.2553, 0.3662],
  [15, 148, 0.0624, 0.1605],
  [0, 20, 0, 0.1611],
  [1, 29, 0.0061, 0.1718],
])('the Wilson interval of %i in %i', (k, n, low, high) => {
  expect(wilsonInterval(k / n, n, 0.95)).toEqual([expect.closeTo(low, 4), expect.closeTo(high, 4)]);
});

test.each([
  [10, 1, 0.02],
  [10, 4, 0.3],
  [30, 9, 0.02],
  [30, 1, 5],
])('intervals cover: %i storms, power %i, scatter %d', (storms, power, scatter) => {
  // A member fails if its storm's strength, uniform on [0, 1), and its own scatter pass a bar.
  const rng = new Rng(storms + power);
  const chance = (strength) => Math.min(1, Math.max(0, 0.5 + (strength ** power - 0.5) / scatter));
  const truth = range(1e4, 5e-5, 1e-4).reduce((sum, at) => sum + chance(at), 0) / 1e4;
  const covered = range(400).filter(() => {
    const groups = range(storms).map(() => {
      const own = chance(rng.next());
      return { members: 8, failures: range(8).filter(() => rng.next() < own).length };
    });
    const { probability, effectiveSamples } = pooledRate(groups);
    const [low, high] = wilsonInterval(probability, effectiveSamples, 0.95);
    return low <= truth && truth <= high;
  });
  // Two standard errors below 95%.
  expect(covered.length / 400).toBeGreaterThan(0.928);
});

test('storms weigh the same, and copies of a member add no confidence', async () => {
  const own = planner([{ id: 'a', position: [15, 5] }]);
  const copies = await own.assess([
    flood(2, 'big'),
    flood(0, 0),
    flood(2, 'big'),
    flood(0, 0),
    flood(2, 'big'),
    flood(0),
  ]);
  const once = await own.assess([flood(2), flood(0), flood(0)]);
  expect([copies.scenarios, copies.groups]).toEqual([6, 3]);
  expect(copies.exceedance[0].probability).toEqual(Float32Array.of(1, 1 / 3, 0, 0));
  expect(copies.risks).toEqual(once.risks);
  expect(once.risks[0].interval).toEqual(wilsonInterval(1 / 3, 3, 0.95));
});

test('assets are ranked, and those that cannot be assessed are named', async () => {
  const result = await planner([
    { id: 'likely', position: [15, 5], criticality: 'low', failureDepth: 0.5 },
    { id: 'safe', position: [35, 5], criticality: 'high' },
    { id: 'raised', position: [15, 5], criticality: 3, elevation: 2.2 },
    { id: 'hollow', position: [35, 5], criticality: 0, elevation: 1 },
    {
      id: 'road',
      position: {
        lines: [
          [
            [5, 5],
            [55, 5],
          ],
        ],
      },
      failureDepth: 1,
    },
    { id: '=1+1;@A1', position: [5, 5] },
    { id: 'far', position: [41, 5] },
  ]).assess([0, 1.5, 2, 2.5].map((level) => flood(level)));
  expect(
    result.risks.map(({ asset, probability, notes }) => [asset.id, probability, notes.length]),
  ).toEqual([
    ['raised', 0.25, 0],
    ['safe', 0, 0],
    ['road', 0.5, 2],
    ['likely', 0.75, 0],
    ['hollow', 0, 1],
  ]);
  const lines = riskTableCsv(result).split('\n');
  expect(lines[1]).toBe('1,raised,3,0.05,0.25,0.04559,0.6994,0.95,4,');
  expect(lines[6]).toMatch(/^,'=1\+1;'@A1,.*Its cell is sea/);
  expect(lines[7]).toMatch(/^,far,.*outside the terrain/);
});

test('drawn scenarios find the true probability', async () => {
  const generator = {
    sample: async ({ forcing, seed }) => flood(forcing.surge * new Rng(seed).next()),
  };
  const own = planner([{ id: 'a', position: [25, 5], failureDepth: 1 }]);
  const [{ interval }] = (await own.simulate(generator, { storms: [storm(4)], members: 400 }))
    .risks;
  expect(interval).toEqual([expect.closeTo(0.21, 1), expect.closeTo(0.29, 1)]);
  const fractions: number[] = [];
  const { groups } = await own.simulate(generator, {
    storms: [storm(4), storm(1)],
    members: 2,
    onProgress: ({ fraction }) => fractions.push(fraction),
  });
  expect([groups, fractions]).toEqual([2, [0.25, 0.5, 0.75, 1]]);
});

test('bad input is refused', async () => {
  await expect(planner().assess([])).rejects.toThrow(/no scenarios/);
  await expect(planner().assess([flood(1), flood(NaN)])).rejects.toThrow(
    /scenario 2 .* not finite/,
  );
  await expect(planner().assess([{ ...flood(1), terrain: { ...terrain, x0: 0 } }])).rejects.toThrow(
    /not on the terrain/,
  );
  expect(() => planner([{ id: 'a', position: [NaN, 1] }])).toThrow(/Asset "a": position/);
});
