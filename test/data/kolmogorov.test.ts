import { planeOf } from '../../src/data/grid.js';
import { KolmogorovFlow } from '../../src/data/kolmogorov.js';
import { expectClose } from '../support/tensors.js';

const size = 32;
const still = { size, viscosity: 0, drag: 0, forcing: 0, waves: 4 };
const sampled = (f) =>
  planeOf({ height: size, width: size }, (y, x) =>
    f((2 * Math.PI * x) / size, (2 * Math.PI * y) / size),
  );

function after(time, options, start, steps = 50) {
  const flow = new KolmogorovFlow({ ...still, ...options }, start);
  for (let i = 0; i < steps; i++) flow.step(time / steps);
  return flow.vorticity();
}

test('a Taylor-Green vortex decays at its analytic rate', () => {
  const vortex = (x, y) => Math.cos(x) * Math.cos(2 * y);
  const decay = Math.exp(-(5 * 0.02 + 0.1));
  expectClose(
    after(1, { viscosity: 0.02, drag: 0.1 }, vortex),
    sampled((x, y) => decay * vortex(x, y)),
  );
});

test('the laminar flow balances its force', () => {
  const laminar = (_, y) => (-4 * Math.cos(4 * y)) / (16 * 0.02 + 0.1);
  expectClose(after(0.2, { viscosity: 0.02, drag: 0.1, forcing: 1 }, laminar), sampled(laminar));
});

test('advection has the right sign and size', () => {
  // The stream function is sin x + sin 2y, so u = 2 cos 2y and v = -cos x.
  const start = (x, y) => Math.sin(x) + 4 * Math.sin(2 * y);
  const before = sampled(start);
  const rate = after(1e-3, {}, start, 1).map((value, i) => (value - before[i]) / 1e-3);
  expectClose(
    rate,
    sampled((x, y) => 6 * Math.cos(x) * Math.cos(2 * y)),
    5e-3,
  );
});

test('without friction it keeps its enstrophy while it stirs', () => {
  const start = (x, y) => Math.sin(x + 1) * Math.cos(3 * y) + 2 * Math.cos(2 * x - y);
  const enstrophy = (field) => field.reduce((sum, value) => sum + value ** 2, 0);
  expect(enstrophy(after(2, {}, start)) / enstrophy(sampled(start))).toBeCloseTo(1, 4);
});
