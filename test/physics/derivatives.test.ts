import * as tf from '@tensorflow/tfjs';
import {
  FiniteDifferences,
  PointDerivatives,
  SpectralDerivatives,
  timeDerivative,
} from '../../src/index.js';
import { expectClose, noise } from '../support/tensors.js';
import { largest, sampler } from './fields.js';

const { sin, cos, PI } = Math;
const f = (x, y) => sin(x + 0.3) * cos(y) + sin(y + 1);
const g = (x, y) => cos(x - y + 0.5);

/** Vector calculus in double precision, from the scale factors alone: (1, 1) or R (cos y, 1). */
function calculus(radius) {
  const e = 1e-3;
  const [hx, hy] = [(y) => (radius ? radius * cos(y) : 1), radius ?? 1];
  const dx = (a) => (x, y) => (a(x + e, y) - a(x - e, y)) / (2 * e * hx(y));
  const dy = (a) => (x, y) => (a(x, y + e) - a(x, y - e)) / (2 * e * hy);
  const dyScaled = (a) => (x, y) => dy((p, q) => a(p, q) * hx(q))(x, y) / hx(y);
  const div = (u, v) => (x, y) => dx(u)(x, y) + dyScaled(v)(x, y);
  const [spread, spin] = [div(f, g), (x, y) => dx(g)(x, y) - dyScaled(f)(x, y)];
  const kinetic = (x, y) => (f(x, y) ** 2 + g(x, y) ** 2) / 2;
  const carried = [
    (x, y) => dx(kinetic)(x, y) - spin(x, y) * g(x, y),
    (x, y) => dy(kinetic)(x, y) + spin(x, y) * f(x, y),
  ];
  return {
    gradient: [dx(f), dy(f)],
    divergence: [spread],
    curl: [spin],
    laplacian: [div(dx(f), dy(f))],
    advection: [(x, y) => f(x, y) * dx(g)(x, y) + g(x, y) * dy(g)(x, y)],
    vectorAdvection: carried,
    fluxDivergence: [f, g].map((a, i) => (x, y) => carried[i](x, y) + a(x, y) * spread(x, y)),
    vectorLaplacian: [
      (x, y) => dx(spread)(x, y) - dy(spin)(x, y),
      (x, y) => dy(spread)(x, y) + dx(spin)(x, y),
    ],
  };
}
const OPERATORS = {
  gradient: (d, v) => d.gradient(v[0]),
  divergence: (d, v) => [d.divergence(v)],
  curl: (d, v) => [d.curl(v)],
  laplacian: (d, v) => [d.laplacian(v[0])],
  advection: (d, v) => [d.advection(v, v[1])],
  vectorAdvection: (d, v) => d.vectorAdvection(v, v),
  fluxDivergence: (d, v) => d.fluxDivergence(v, v),
  vectorLaplacian: (d, v) => d.vectorLaplacian(v),
};
const errorOf = (name, d, sample, radius?) =>
  largest(
    OPERATORS[name](d, [f, g].map(sample)).map((y, i) => y.sub(sample(calculus(radius)[name][i]))),
  );

const GRIDS = {
  periodic: (n) => ({ spacing: [(2 * PI) / n, (2 * PI) / n], periodic: true }),
  bounded: (n) => ({ spacing: [4 / (n - 1), -5 / (n - 1)] }),
};

describe.each(Object.keys(OPERATORS))('%s', (name) => {
  test.each(
    ['periodic', 'bounded', 'sphere'].flatMap((kind) => [2, 4].map((order) => [kind, order])),
  )('converges on a %s grid at order %d', (kind, order) => {
    // Finer grids would measure float32's rounding.
    const sizes = kind === 'sphere' ? [9, 17] : [16, 32];
    const [coarse, fine] = sizes.map((n) => {
      if (kind !== 'sphere') {
        const grid = GRIDS[kind](n);
        const d = new FiniteDifferences({ height: n, width: n, order, ...grid });
        return errorOf(name, d, sampler(n, n, grid.spacing));
      }
      const [width, steps] = [2 * (n - 1), [PI / (n - 1), -2 / (n - 1)]];
      const d = new FiniteDifferences({
        height: n,
        width,
        order,
        periodic: [true, false],
        spacing: steps.map((step) => (step * 180) / PI),
        sphere: { radius: 2, firstLatitude: 180 / PI },
      });
      return errorOf(name, d, sampler(n, width, steps, [0, 1]), 2);
    });
    expect(Math.abs(Math.log2(coarse / fine) - order)).toBeLessThan(0.5);
  });

  test('is exact by Fourier transform', () => {
    const spacing = [(2 * PI) / 10, (2 * PI) / 7];
    const d = new SpectralDerivatives({ height: 7, width: 10, spacing });
    expect(errorOf(name, d, sampler(7, 10, spacing))).toBeLessThan(3e-5);
  });

  test('is exact by automatic differentiation', () => {
    const d = new PointDerivatives(noise([9, 2]));
    const at = (formula) => (p) => formula(...tf.unstack(p, 1));
    const v = [
      at((x, y) => x.add(0.3).sin().mul(y.cos()).add(y.add(1).sin())),
      at((x, y) => x.sub(y).add(0.5).cos()),
    ];
    OPERATORS[name](d, v).forEach((field, i) =>
      expectClose(
        d.evaluate(field),
        d.points.arraySync().map((p) => calculus()[name][i](...p)),
        3e-5,
      ),
    );
  });
});

test('the Nyquist mode has no slope, but a curvature', () => {
  const d = new SpectralDerivatives({ height: 4, width: 6 });
  const wave = sampler(4, 6, [1, 1])((x, y) => cos(PI * x) * cos(PI * y));
  expect(largest(d.gradient(wave))).toBeLessThan(1e-5);
  expectClose(d.laplacian(wave), wave.mul(-2 * PI * PI));
});

test.each([2, 4])('order %d is exact for its polynomials around a hole full of NaN', (order) => {
  const sample = sampler(15, 15, [0.25, 0.25], [-1.75, -1.75]);
  const outside = (h, hole) => (x, y) => (Math.hypot(x, y) > 0.3 ? h(x, y) : hole);
  const mask = sample(outside(() => 1, 0)).dataSync();
  const d = new FiniteDifferences({ height: 15, width: 15, spacing: 0.25, order, mask });
  const field = sample(outside((x, y) => x ** order + y ** (order + 1), NaN));
  expectClose(d.partial(field, 0), sample(outside((x) => order * x ** (order - 1), 0)), 1e-4);
  expectClose(
    d.partial(field, 1, 2),
    sample(outside((_, y) => (order + 1) * order * y ** (order - 1), 0)),
    1e-4,
  );
  expect(largest(tf.grad((x) => d.advection([x, x], x).square().sum())(field))).toBeLessThan(
    Infinity,
  );
});

test.each([2, 4])('time derivatives converge at order %d', (order) => {
  const [coarse, fine] = [9, 17].map((n) => {
    const t = tf.linspace(0, 2, n).reshape([1, n, 1, 1]);
    return largest(timeDerivative(t.sin(), { step: 2 / (n - 1), order }).sub(t.cos()));
  });
  expect(Math.abs(Math.log2(coarse / fine) - order)).toBeLessThan(0.3);
});

test('a plane has no curvature, and two frames have a rate', () => {
  const d = new PointDerivatives(noise([4, 2]));
  expect(largest(d.evaluate(d.laplacian((p) => p.sum(1))))).toBe(0);
  expectClose(timeDerivative(tf.tensor([1, 4]), { step: 2, dim: 0 }), [1.5, 1.5]);
});

test('bad input is named', () => {
  const size = { height: 3, width: 4 };
  expect(() => new FiniteDifferences({ ...size, mask: [1] })).toThrow(/mask has 1 values/);
  expect(
    () => new FiniteDifferences({ ...size, sphere: { radius: 1, firstLatitude: 88 } }),
  ).toThrow(/row 2 .* pole/);
  expect(() => new FiniteDifferences(size).laplacian(noise([4, 3]))).toThrow(/shape \[4, 3\]/);
  expect(() => new PointDerivatives(noise([4, 2])).rate((p) => p)).toThrow(/time/);
  expect(() => timeDerivative(noise([1, 3, 4]), { step: 1 })).toThrow(/2 or more/);
});
