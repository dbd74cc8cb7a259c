import * as tf from '@tensorflow/tfjs';
import {
  cflStep,
  conserveMass,
  FiniteDifferences,
  PointDerivatives,
  poissonResidual,
  shallowWaterBudget,
  shallowWaterResidual,
  SpectralDerivatives,
  timeDerivative,
} from '../../src/index.js';
import { activate } from '../../src/ops/activation.js';
import {
  expectClose,
  expectNoLeak,
  expectSameAsStock,
  fetched,
  noise,
} from '../support/tensors.js';
import { check } from './checks.js';

const size = { height: 4, width: 5 };
const mask = Array.from({ length: 20 }, (_, cell) => cell !== 7);
const grid = new FiniteDifferences({
  ...size,
  mask,
  spacing: 20,
  sphere: { radius: 4, firstLatitude: -20 },
});
const water = (x) => ({ depth: x.sin().add(2), discharge: [x, x.cos()] });

const FUNCTIONS = {
  'the shallow-water residual': (x) => {
    const rates = { depthRate: timeDerivative(x, { step: 2 }), dischargeRate: [0, 0] };
    const { continuity, momentum } = shallowWaterResidual(grid, {
      ...water(x),
      ...rates,
      manning: 0.2,
    });
    return tf.stack([continuity, ...momentum]);
  },
  'budgets and the CFL step': (x) =>
    tf.stack([shallowWaterBudget(grid, water(x)).energy.div(1000), cflStep(grid, water(x))]),
  'the mass projection': (x) => conserveMass(grid, x, 30),
  'spectral derivatives': (x) => new SpectralDerivatives(size).advection([x, 1], x),
  "a network's Laplacian": (weights) =>
    tf.tidy(() => {
      const field = (p) => activate(p.matMul(weights.reshape([2, 20])), 'tanh').mean(1);
      return poissonResidual(new PointDerivatives(noise([6, 2])), { field });
    }),
};

check.each(Object.entries(FUNCTIONS))('values and gradients of %s', async (_, f) => {
  await expectSameAsStock(f, [[2, 4, 5]], { tolerance: 2e-3 });
  const [x, direction, step] = [noise([2, 4, 5], 2), noise([2, 4, 5], 3), 3e-3];
  const loss = (y) => f(y).square().sum();
  const [ahead, behind] = [step, -step].map((h) => loss(x.add(direction.mul(h))));
  const estimate = ahead.sub(behind).div(2 * step);
  expectClose(...(await fetched([tf.grad(loss)(x).mul(direction).sum(), estimate])), 1e-2);
});

check('physics operators leave no tensors behind', async () => {
  const [x, points] = [noise([2, 4, 5]), new PointDerivatives(noise([3, 2]))];
  const state = { depth: x, discharge: [x, x] };
  await expectNoLeak(() => [
    shallowWaterResidual(grid, { ...state, depthRate: 0, dischargeRate: [0, 0] }),
    shallowWaterBudget(grid, state),
    cflStep(grid, state),
    conserveMass(grid, x, 1),
    timeDerivative(x, { step: 1 }),
    grid.vectorLaplacian([x, x]),
    new SpectralDerivatives(size).curl([x, x]),
    points.evaluate(points.laplacian((p) => p.sin().sum(1))),
  ]);
});
