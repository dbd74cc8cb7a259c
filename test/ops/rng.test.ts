import { Rng, ShapeError, withRng } from '../../src/index.js';
import { currentRng } from '../../src/ops/rng.js';
import { threefry } from '../../src/ops/threefry.js';

test("threefry gives Random123's known answers", () => {
  const ones = 0xffffffff;
  expect(threefry([0, 0], 0, 0)).toEqual([0x6b200159, 0x99ba4efe]);
  expect(threefry([ones, ones], ones, ones)).toEqual([0x1cb996fc, 0xbb002be7]);
  expect(threefry([0x13198a2e, 0x03707344], 0x243f6a88, 0x85a308d3)).toEqual([
    0xc4923a9c, 0x483df7a0,
  ]);
});

test('draws have the moments of their distributions, and are uncorrelated', () => {
  const rng = new Rng(3);
  const [u, z, other] = [rng.uniform([2e5]), rng.normal([2e5]), rng.normal([2e5])];
  const moment = (x, power) => x.pow(power).mean().arraySync();
  expect(moment(u, 1)).toBeCloseTo(1 / 2, 2);
  expect(moment(u, 2)).toBeCloseTo(1 / 3, 2);
  expect(Math.abs(moment(z, 1))).toBeLessThan(0.01);
  expect(Math.abs(moment(z, 2) - 1)).toBeLessThan(0.015);
  expect(Math.abs(moment(z, 4) - 3)).toBeLessThan(0.1);
  expect(Math.abs(moment(z.mul(other), 1))).toBeLessThan(0.01);
});

test('a fork depends on the seed and its labels alone', () => {
  const used = new Rng(5);
  used.next();
  expect(used.fork(1, 2).next()).toBe(new Rng(5).fork(1, 2).next());
  const firsts = [
    used.fork(1),
    used.fork(2),
    used.fork(1, 2),
    used.fork(2, 1),
    new Rng(5),
    new Rng(2 ** 32 + 5),
  ];
  expect(new Set(firsts.map((rng) => rng.next())).size).toBe(firsts.length);
});

test('a stack gives each row the draws of its own generator', () => {
  const stacked = Rng.stack([new Rng(1), new Rng(2)]);
  expect(stacked.normal([2, 5]).arraySync()[1]).toEqual(new Rng(2).normal([5]).arraySync());
  expect(() => stacked.normal([3, 5])).toThrow(ShapeError);
});

test('withRng restores the outer generator after an error', () => {
  const outer = currentRng();
  expect(() => withRng(new Rng(1), () => new Rng(-1))).toThrow(
    /seed must be an integer of at least 0/,
  );
  expect(currentRng()).toBe(outer);
});
