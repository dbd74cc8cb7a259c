import * as tf from '@tensorflow/tfjs';
import { Conv2d, GroupNorm, Linear, Module, ShapeError, UNetBlock } from '../../src/index.js';
import { expectClose, expectNoLeak, noise, randomise } from '../support/tensors.js';

class Pair extends Module {
  a = this.addModule('a', new Linear({ inFeatures: 2, outFeatures: 2 }));
  b = this.addModule('b', new Linear({ inFeatures: 2, outFeatures: 2 }));
  gain = this.addParameter('gain', tf.ones([2]));
  count = this.addBuffer('count', tf.scalar(0));
}

test("keys are in PyTorch's order, and buffers are not parameters", () => {
  const pair = new Pair();
  expect([...pair.namedParameters().keys()]).toEqual([
    'gain',
    'a.weight',
    'a.bias',
    'b.weight',
    'b.bias',
  ]);
  expect(pair.stateDict().get('count')).toBe(pair.count);
  expect(pair.eval().a.training).toBe(false);
});

test('a failed load lists every problem, and changes nothing', () => {
  const pair = new Pair();
  const state = new Map(new Pair().stateDict());
  state
    .set('gain', tf.zeros([2]))
    .set('b.bias', tf.zeros([3]))
    .set('extra', tf.zeros([1]));
  state.delete('a.bias');
  expect(() => pair.loadStateDict(state)).toThrow(ShapeError);
  expect(() => pair.loadStateDict(state)).toThrow(
    /missing: a.bias\n.*wrong shape: b.bias is \[3\], not \[2\]\n.*unexpected: extra/,
  );
  expect(pair.gain.arraySync()).toEqual([1, 1]);
});

test('a module can load a permutation of its own state', () => {
  const pair = new Pair();
  const [a, b] = [pair.a.weight.arraySync(), pair.b.weight.arraySync()];
  const swapped = { 'a.weight': pair.b.weight, 'b.weight': pair.a.weight };
  pair.loadStateDict({ ...Object.fromEntries(pair.stateDict()), ...swapped });
  expect([pair.a.weight.arraySync(), pair.b.weight.arraySync()]).toEqual([b, a]);
});

test('dispose frees everything, and may be repeated', () =>
  expectNoLeak(() => {
    const block = new UNetBlock({ inChannels: 4, outChannels: 8, embChannels: 2, down: true });
    block.dispose();
    block.dispose();
  }));

test.each([
  ['xavier_uniform', 2 / (9 * 100), Math.sqrt(3)],
  ['xavier_normal', 2 / (9 * 100), undefined],
  ['kaiming_uniform', 1 / (9 * 40), Math.sqrt(3)],
  ['kaiming_normal', 1 / (9 * 40), undefined],
])('%s draws weights of the stated variance', (initMode, variance, bound) => {
  const { weight, bias } = new Conv2d({ inChannels: 40, outChannels: 60, kernel: 3, initMode });
  expect(weight.square().mean().arraySync() / variance).toBeCloseTo(1, 1);
  const largest = weight.abs().max().arraySync() / Math.sqrt(variance);
  if (bound) expect(largest).toBeCloseTo(bound, 2);
  else expect(largest).toBeGreaterThan(3);
  expect(bias.abs().max().arraySync()).toBe(0);
});

test('resampling with [1, 1] repeats cells and averages blocks', () => {
  const layer = (direction) =>
    new Conv2d({ inChannels: 1, outChannels: 1, kernel: 0, [direction]: true });
  const x = tf.tensor([1, 2, 3, 6], [1, 1, 2, 2]);
  expect(layer('up').forward(x).arraySync()[0][0][2]).toEqual([3, 3, 6, 6]);
  expect(layer('down').forward(x).arraySync()).toEqual([[[[3]]]]);
});

test('a block gives a shared embedding the same meaning as a repeated one', () => {
  for (const adaptiveScale of [true, false]) {
    const block = randomise(
      new UNetBlock({ inChannels: 4, outChannels: 8, embChannels: 3, adaptiveScale }),
    );
    const [x, emb] = [noise([2, 4, 3, 5]), noise([1, 3])];
    expectClose(block.forward(x, emb), block.forward(x, emb.tile([2, 1])));
  }
});

test('errors name the option or argument, what came, and what would do', () => {
  expect(() => new Linear({ inFeatures: 2, out_features: 2 })).toThrow(
    /Linear: unknown option "out_features". The options are: inFeatures, outFeatures/,
  );
  expect(() => new Linear({ inFeatures: 2 })).toThrow(
    /outFeatures must be an integer of at least 1, but is undefined/,
  );
  expect(() => new GroupNorm({ numChannels: 10 })).toThrow(
    /10 channels do not divide into 3 groups/,
  );
  expect(() => new Linear({ inFeatures: 2, outFeatures: 2 }).forward(tf.ones([4, 3]))).toThrow(
    /\[4, 3\].*inFeatures, 2/,
  );
});
