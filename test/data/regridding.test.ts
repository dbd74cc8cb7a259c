import fc from 'fast-check';
import { bicubic, positionsInBlocks } from '../../src/data/bicubic.js';
import { blockGrid, blockMeans, withBlockMeans } from '../../src/data/blocks.js';
import { planeOf } from '../../src/data/grid.js';
import { fillGaps } from '../../src/data/neighbours.js';
import { expectClose, noise } from '../support/tensors.js';

test("bicubic gives PyTorch's values", () => {
  // torch.nn.functional.interpolate(x, scale_factor=2, mode='bicubic')[0, 0, 1]
  const expected = [0.600403, 1.135803, 2.014343, 2.647278, 2.677185, 2.707703];
  const fine = bicubic(
    { height: 2, width: 3 },
    positionsInBlocks({ height: 4, width: 6 }, 2),
  )(Float32Array.of(1, 4, 2, 0, -3, 5));
  expectClose(fine.subarray(6, 12), expected);
});

test('block means skip missing cells, and drop a remainder', () => {
  const plane = Float32Array.of(1, 3, NaN, NaN, 9, NaN, 5, NaN, NaN, 9, 9, 9, 9, 9, 9);
  expect([...blockMeans(plane, { height: 3, width: 5 }, 2)]).toEqual([3, NaN]);
});

test('a block across the date line is centred on it', () => {
  const size = { height: 2, width: 2 };
  const grid = {
    ...size,
    lat: planeOf(size, (y) => y),
    lon: planeOf(size, (_, x) => [179, -179][x]),
    geographic: true,
  };
  expect([...blockGrid(grid, 2).lon]).toEqual([180]);
});

test('any field can be given any block means, and stay non-negative', () =>
  fc.assert(
    fc.property(
      fc.integer({ min: 2, max: 5 }),
      fc.boolean(),
      fc.nat(),
      (factor, nonNegative, seed) => {
        const size = { height: 2 * factor, width: 3 * factor };
        const [plane, means] = [
          noise([6 * factor ** 2], seed)
            .sub(1)
            .relu()
            .dataSync(),
          noise([6], seed).relu().dataSync(),
        ];
        const result = withBlockMeans(plane, size, factor, means, nonNegative);
        expectClose(blockMeans(result, size, factor), means, 1e-5, 1);
        if (nonNegative) expect(Math.min(...result)).toBeGreaterThanOrEqual(0);
      },
    ),
  ));

test('gaps fill from their edges', () => {
  expect([...fillGaps(Float32Array.of(1, NaN, NaN, NaN, 5), { height: 1, width: 5 })]).toEqual([
    1, 1, 3, 5, 5,
  ]);
});
