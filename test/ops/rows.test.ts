import * as tf from '@tensorflow/tfjs';
import { init, Rng } from '../../src/index.js';
import { dropout } from '../../src/ops/random.js';

beforeAll(() => init());

test.each([
  [0, 2, 5],
  [2, 3, 5],
  [4, 1, 5],
  [98, 2, 100],
])(
  'rows from %d, %d of %d, get the draws that they have in the whole batch',
  (first, count, total) => {
    const draws = (rng, rows) => [
      rng.uniform([rows, 3]),
      rng.normal([3 * rows, 5]),
      dropout(tf.ones([rows, 7]), 0.5, rng.nextKey()),
      tf.tensor(rng.perSample(rows, () => rng.next())),
      rng.clone().uniform([rows]),
    ];
    tf.tidy(() => {
      const own = draws(new Rng(3).forRows({ first, count, total }), count);
      draws(new Rng(3), total).forEach((whole, i) => {
        const expected = whole.reshape([total, -1]).slice(first, count);
        expect(own[i].reshape([count, -1]).sub(expected).abs().max().arraySync()).toBeLessThan(
          1e-5,
        );
      });
    });
  },
);
