import {
  NormalEquations,
  predictorsOf,
  regress,
} from '../../src/recipes/downscale/local-regression.js';
import { range } from '../support/files.js';
import { expectClose, noise } from '../support/tensors.js';

const size = { height: 3, width: 3 };
const nearest = Int32Array.of(4, 4, 0);

function fit(targetsOf) {
  const [training, heldOut] = [0, 300].map((first) => {
    const sums = new NormalEquations(9, nearest);
    for (const seed of range(300, first)) {
      const plane = noise([9], seed).dataSync() as Float32Array;
      sums.add(predictorsOf(size, [plane], plane), Float32Array.from(targetsOf(plane, seed)));
    }
    return sums;
  });
  return training.fit(heldOut);
}

test("it recovers each cell's own linear law", () => {
  const law = (p) => [2 * p[5] - p[1] + 3, -p[4], p[8] - p[0]];
  const fresh = noise([9], 1000).dataSync() as Float32Array;
  expectClose(regress(fit(law), predictorsOf(size, [fresh], fresh), nearest), law(fresh), 1e-2);
});

test('it fits next to nothing where the held-out data shows no law', () => {
  const weights = fit((_, seed) => noise([3], seed).dataSync());
  expect(Math.max(...weights.map(Math.abs))).toBeLessThan(0.02);
});
