import * as tf from '@tensorflow/tfjs';
import { chain } from '../../src/ops/chain.js';
import { expectClose, expectNoLeak } from '../support/tensors.js';

const withRule = (gradFunc) =>
  tf.customGrad((...args) => ({ value: tf.addN(args.slice(0, -1)), gradFunc }));

test('a pass holds the activations that are still to come, and no spent gradient', async () => {
  const [x, depth] = [tf.ones([1000]), 20];
  const deep = (h) => chain(Array.from({ length: depth }), h, (_, y) => y.sin());
  const before = tf.memory().numBytes;
  const { peakBytes } = await tf.profile(() => tf.grad(deep)(x));
  expect((peakBytes - before) / 4000).toBeLessThan(depth + 6);
});

test('a rule may return its dy twice, or a constant that outlives the pass', async () => {
  const [x, constant] = [tf.tensor([1, 2]), tf.tensor([3, 5])];
  const twice = (a) => withRule((dy) => [dy, dy])(a.square(), a.neg());
  const fixed = (a) => withRule(() => constant)(a.square());
  const dy = tf.tensor([1, 10]);
  await expectNoLeak(() =>
    tf.tidy(() => {
      expectClose(tf.grad(twice)(x, dy), [1, 30]);
      expectClose(tf.grad(fixed)(x), [6, 20]);
    }),
  );
  expect([constant.isDisposed, dy.isDisposed]).toEqual([false, false]);
});

test('a pass that fails says why, leaves nothing behind, and does not spoil the next', async () => {
  const x = tf.tensor([1, 2]);
  const failures = [
    [() => tf.scalar(1).square(), /none of the given tensors/],
    [(a) => withRule(() => tf.zeros([3]))(a.square()), /gives float32 \[3\].* needs float32 \[2\]/],
    [(a) => a.square().reshape([3]), /elements|size/i],
  ];
  await expectNoLeak(() => {
    for (const [f, message] of failures) expect(() => tf.grad(f)(x)).toThrow(message);
  });
  expectClose(tf.grad((a) => a.square())(x), [2, 4]);
});
