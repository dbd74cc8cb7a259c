import * as tf from '@tensorflow/tfjs';
import {
  advectionDiffusionResidual,
  cflStep,
  conserveMass,
  FiniteDifferences,
  navierStokesResidual,
  PointDerivatives,
  poissonResidual,
  shallowWaterBudget,
  shallowWaterResidual,
  SpectralDerivatives,
  timeDerivative,
} from '../../src/index.js';
import { expectClose, noise } from '../support/tensors.js';
import { largest, parts, sampler } from './fields.js';

const { sin, cos, PI } = Math;
const steady = { depthRate: 0, dischargeRate: [0, 0] };
const size = { height: 8, width: 10 };
const spacing = [PI / 5, PI / 4];
const [spectral, sample] = [new SpectralDerivatives({ ...size, spacing }), sampler(8, 10, spacing)];

test('the Taylor-Green vortex solves Navier-Stokes at its own viscosity only', () => {
  const velocity = [sample((x, y) => cos(x) * sin(y)), sample((x, y) => -sin(x) * cos(y))];
  const pressure = sample((x, y) => -(cos(2 * x) + cos(2 * y)) / 4);
  const rate = velocity.map((u) => u.mul(-0.2));
  const error = (viscosity) =>
    largest(parts(navierStokesResidual(spectral, { velocity, pressure, rate, viscosity })));
  expect(error(0.1)).toBeLessThan(1e-5);
  expect(error(0.2)).toBeCloseTo(0.2, 4);
});

test('solid rotation on a sphere feels no friction', () => {
  const d = new FiniteDifferences({
    height: 13,
    width: 4,
    spacing: 10,
    order: 4,
    sphere: { radius: 2, firstLatitude: -60 },
  });
  const by = (f) => d.byRow((row) => f(((row - 6) * PI) / 18));
  const flow = { velocity: [by(cos), by(() => 0)], pressure: by((y) => cos(y) ** 2 / 2) };
  expect(
    largest(parts(navierStokesResidual(d, { ...flow, rate: [0, 0], viscosity: 1 }))),
  ).toBeLessThan(2e-3);
});

test('a Gaussian pulse drifts and spreads', () => {
  const d = new PointDerivatives(noise([30, 3]).abs());
  const field = (p) => {
    const [x, y, t] = tf.unstack(p, 1);
    return x
      .sub(t)
      .square()
      .add(y.add(t.mul(0.5)).square())
      .div(t.add(1).mul(-1.2))
      .exp()
      .div(t.add(1));
  };
  const error = (velocity) =>
    largest(
      advectionDiffusionResidual(d, { field, rate: d.rate(field), velocity, diffusivity: 0.3 }),
    );
  expect(error([1, -0.5])).toBeLessThan(1e-5);
  expect(error([1, 0.5])).toBeGreaterThan(0.05);
});

test('sources balance Poisson, and diffusion that varies', () => {
  const field = sample(sin);
  expect(largest(poissonResidual(spectral, { field, source: field.neg() }))).toBeLessThan(1e-5);
  expectClose(poissonResidual(spectral, { field }), field.neg());
  const terms = { diffusivity: field.add(2), source: sample((x) => 2 * sin(x) - cos(2 * x)) };
  expect(largest(advectionDiffusionResidual(spectral, { field, rate: 0, ...terms }))).toBeLessThan(
    5e-5,
  );
});

test("Thacker's planar surface circles its bowl, under the right gravity only", () => {
  const d = new FiniteDifferences({ height: 9, width: 9, spacing: 0.1, order: 4 });
  const [at, omega, step] = [
    sampler(9, 9, [0.1, 0.1], [-0.4, -0.4]),
    Math.sqrt(2 * 9.81 * 0.1),
    0.05,
  ];
  const frames = (f) =>
    tf.stack([1, 2, 3, 4, 5].map((i) => at((x, y) => f(x, y, omega * step * i))));
  const h = (x, y, a) => 0.1 * (1 - (x - 0.3 * cos(a)) ** 2 - (y - 0.3 * sin(a)) ** 2);
  const depth = frames(h);
  const discharge = [(a) => -sin(a), cos].map((turn) =>
    frames((x, y, a) => h(x, y, a) * 0.3 * omega * turn(a)),
  );
  const rate = (x) => timeDerivative(x, { step, order: 4 });
  const terms = {
    depth,
    discharge,
    depthRate: rate(depth),
    dischargeRate: discharge.map(rate),
    bed: at((x, y) => 0.1 * (x * x + y * y)),
  };
  expect(largest(parts(shallowWaterResidual(d, terms)))).toBeLessThan(2e-5);
  expect(largest(parts(shallowWaterResidual(d, { ...terms, gravity: 9 })))).toBeGreaterThan(1e-3);
});

test("flow down a slope obeys Manning's formula", () => {
  const d = new PointDerivatives(noise([5, 2]));
  const uniform = (value) => (p) => tf.fill([p.shape[0]], value);
  const q = (2 ** (5 / 3) * Math.sqrt(0.01)) / 0.03;
  const flow = {
    ...steady,
    depth: uniform(2),
    discharge: [uniform(0.6 * q), uniform(0.8 * q)],
    bed: (p) => p.mul([-0.006, -0.008]).sum(1),
  };
  expect(largest(parts(shallowWaterResidual(d, { ...flow, manning: 0.03 })))).toBeLessThan(1e-6);
  expect(largest(parts(shallowWaterResidual(d, flow)))).toBeCloseTo(9.81 * 2 * 0.008, 5);
});

describe.each([
  ['order 2', new FiniteDifferences(size)],
  ['order 4', new FiniteDifferences({ ...size, order: 4, spacing: 0.3 })],
  ['spectral', spectral],
])('%s', (_, d) => {
  const bed = noise([3, 8, 10]).mul(256).round().div(256);
  const [depth, still] = [tf.relu(tf.sub(0.5, bed)), tf.zerosLike(bed)];

  test('a lake with islands is exactly at rest', () =>
    expect(
      largest(
        parts(
          shallowWaterResidual(d, {
            ...steady,
            depth,
            bed,
            discharge: [still, still],
            manning: 0.03,
          }),
        ),
      ),
    ).toBe(0));

  test('dry cells have finite gradients', () => {
    const loss = (h, q) => {
      const water = { depth: h, discharge: [q, q] };
      const residual = shallowWaterResidual(d, { ...steady, ...water, bed, manning: 0.03 });
      return tf.stack(parts(residual)).square().sum().add(cflStep(d, water).sum());
    };
    for (const q of [still, bed])
      expect(largest(tf.grads(loss)([depth, q]))).toBeLessThan(Infinity);
  });
});

test('a wall of water beside dry ground is not at rest', () => {
  const [depth, still] = [sample((x) => +(x < 3)), sample(() => 0)];
  const { momentum } = shallowWaterResidual(new FiniteDifferences(size), {
    ...steady,
    depth,
    discharge: [still, still],
  });
  expect(largest(momentum)).toBeCloseTo(9.81 / 2, 4);
});

test('budgets and the CFL step of a channel match their integrals', () => {
  const grid = new FiniteDifferences({ height: 4, width: 50, spacing: [0.02, -0.5] });
  const at = sampler(4, 50, [0.02, 0.5], [0.01, 0]);
  const water = { depth: at(() => 2), discharge: [at((x) => 2 * x), at(() => 0)], gravity: 10 };
  const budget = shallowWaterBudget(grid, { ...water, bed: 1, manning: 0.1 });
  const expected = {
    mass: 4,
    energy: 80 + 2 / 3,
    massOutflow: 4,
    energyOutflow: 122,
    dissipation: 0.05 / Math.cbrt(2),
  };
  for (const [name, value] of Object.entries(expected)) expectClose(budget[name], [value], 1e-3);
  expectClose(cflStep(grid, water), [1 / (0.99 * 50 + 52 * Math.sqrt(20))]);
});

test('the projection gives the mass asked for, even from nothing', () => {
  const grid = new FiniteDifferences({
    ...size,
    spacing: 2,
    mask: sample((x) => +(x > 1)).dataSync(),
  });
  const given = tf.stack([noise([8, 10]), tf.fill([8, 10], -1)]);
  const depth = conserveMass(grid, given, tf.tensor([7, 3]));
  expectClose(depth.sum([1, 2]).mul(4), [7, 3], 1e-6);
  expect(depth.min().arraySync() >= 0).toBe(true);
  expect(largest(tf.unstack(depth.mul(given.less(0)))[0])).toBe(0);
  expect(() => conserveMass(grid, given, -1)).toThrow(/at least 0/);
});
