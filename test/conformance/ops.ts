// Each op, with its gradients, against its composition on the stock `cpu` backend.
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { ACTIVATIONS } from '../../src/backend/fused-kernels.js';
import { activate } from '../../src/ops/activation.js';
import { attention } from '../../src/ops/attention.js';
import { conv2d } from '../../src/ops/conv2d.js';
import { groupNorm } from '../../src/ops/group-norm.js';
import { dropout, randomTensor } from '../../src/ops/random.js';
import { downsample, upsample } from '../../src/ops/resample.js';
import { adamStep, lerp, sumOfSquares } from '../../src/ops/update.js';
import { evaluateOn, expectClose, expectSameAsStock } from '../support/tensors.js';
import { check, forAll, size } from './checks.js';

const shape = (most = 4, side = 7) => fc.array(size(side), { minLength: 1, maxLength: most });
const forward = { gradients: false };

check('convolution with its bias, residual and scale', () =>
  forAll(
    {
      batch: size(2),
      grid: fc.tuple(size(9, 3), size(9, 3)),
      channels: fc.tuple(size(19), size(19)),
      kernel: fc.constantFrom(1, 2, 3, 3, 3),
      padding: size(2, 0),
      biasPerSample: fc.boolean(),
    },
    ({ batch, grid, channels: [inputs, outputs], kernel, padding, biasPerSample }) =>
      expectSameAsStock(
        (x, weight, bias, residual) => conv2d(x, weight, { padding, bias, residual, scale: 0.7 }),
        [
          [batch, ...grid, inputs],
          [outputs, inputs, kernel, kernel],
          biasPerSample ? [batch, outputs] : [outputs],
          [batch, ...grid.map((n) => n + 2 * padding - kernel + 1), outputs],
        ],
      ),
    16,
  ),
);

check.each([
  ['several panels of channels', [1, 3, 5, 67], [69, 67, 3, 3]],
  ['several blocks of tiles', [2, 33, 27, 4], [3, 4, 3, 3]],
  ['a tall pointwise gradient', [2, 23, 21, 3], [5, 3, 1, 1]],
])('convolution over %s', (_, x, weight) =>
  expectSameAsStock((a, b) => conv2d(a, b, { padding: weight[2] >> 1 }), [x, weight]),
);

check('tf.conv2d with strides', () =>
  forAll(
    {
      grid: fc.tuple(size(9, 4), size(9, 4)),
      filter: fc.tuple(size(4), size(4), size(6), size(6)),
      strides: fc.tuple(size(3), size(3)),
      pad: fc.constantFrom('same', 'valid'),
    },
    ({ grid, filter, strides, pad }) =>
      expectSameAsStock((x, w) => tf.conv2d(x, w, strides, pad), [[2, ...grid, filter[2]], filter]),
  ),
);

check('tf.conv2d with dilation', () =>
  expectSameAsStock(
    (x, w) => tf.conv2d(x, w, 1, 'same', 'NHWC', [2, 3]),
    [
      [2, 7, 9, 5],
      [3, 3, 5, 3],
    ],
    forward,
  ),
);

check('matrix products', () =>
  forAll(
    {
      batch: size(2),
      sizes: fc.tuple(size(110), size(110), size(70)),
      flips: fc.tuple(fc.boolean(), fc.boolean()),
    },
    ({ batch, sizes: [rows, depth, columns], flips }) =>
      expectSameAsStock(
        (a, b) => tf.matMul(a, b, ...flips),
        [
          [batch, ...(flips[0] ? [depth, rows] : [rows, depth])],
          [batch, ...(flips[1] ? [columns, depth] : [depth, columns])],
        ],
      ),
    12,
  ),
);

check.each([
  [
    [3, 5, 7],
    [1, 7, 2],
  ],
  [
    [5, 7],
    [2, 3, 7, 2],
  ],
])('matrix products that broadcast %j with %j', (a, b) =>
  expectSameAsStock(tf.matMul, [a, b], forward),
);

check.each(ACTIVATIONS)('group norm with %s, and that activation alone', async (activation) => {
  await expectSameAsStock((x) => activate(x.mul(3), activation), [[5, 37]]);
  await forAll(
    {
      image: fc.tuple(size(3), size(21, 2), size(21, 2)),
      groups: size(7),
      groupSize: size(6),
      unbiased: fc.boolean(),
      perSample: fc.boolean(),
    },
    ({ image, groups, groupSize, unbiased, perSample }) => {
      const affine = [...(perSample ? [image[0]] : []), groups * groupSize];
      return expectSameAsStock(
        (x, weight, bias) =>
          groupNorm(x, weight, bias, { groups, epsilon: 1e-5, unbiased, activation }),
        [[...image, groups * groupSize], affine, affine],
        { tolerance: 1e-4 },
      );
    },
    3,
  );
});

check('attention', async () => {
  const check = (batch, queries, keys, depth) =>
    expectSameAsStock(attention, [
      [batch, queries, depth],
      [batch, keys, depth],
      [batch, keys, depth],
    ]);
  await forAll(
    { sizes: fc.tuple(size(3), size(40), size(40), size(21)) },
    ({ sizes }) => check(...sizes),
    10,
  );
  await check(2, 53, 5501, 2); // more than one block of queries
});

check('resampling', () =>
  forAll(
    {
      image: fc.tuple(size(2), size(9, 4), size(9, 4), size(19)),
      filter: fc.constantFrom([1, 1], [1, 3, 3, 1], [1, 2, 4]),
      resample: fc.constantFrom(upsample, downsample),
      padding: size(1, 0),
    },
    ({ image, filter, resample, padding }) =>
      expectSameAsStock((x) => resample(x, filter, padding), [image]),
    12,
  ),
);

const UNARY = 'neg abs square exp expm1 sin cos erf relu sigmoid tanh elu step softplus';
check.each(UNARY.split(' '))('tf.%s', (name) =>
  expectSameAsStock((x) => tf[name](x.mul(4)), [[901]], { ...forward, tolerance: 2e-6 }),
);

check.each(['sqrt', 'rsqrt', 'reciprocal', 'log'])('tf.%s', (name) =>
  expectSameAsStock((x) => tf[name](x.abs().add(0.01)), [[901]], { ...forward, tolerance: 2e-6 }),
);

check('sines and cosines of large angles', () => {
  const angles = () => tf.tensor(Array.from({ length: 400 }, (_, i) => (-1.05) ** i));
  return expectSameAsStock(() => [tf.sin(angles()), tf.cos(angles())], [], {
    ...forward,
    tolerance: 1e-6,
  });
});

check('tf.clipByValue', () => expectSameAsStock((x) => tf.clipByValue(x, -0.3, 0.5), [[3, 11]]));

check.each(['add', 'sub', 'mul', 'div', 'maximum', 'minimum', 'squaredDifference'])(
  'tf.%s with broadcasting',
  (name) =>
    forAll(
      { axes: fc.array(fc.tuple(size(19), size(3, 0)), { maxLength: 4 }), drop: size(2, 0) },
      ({ axes, drop }) => {
        const shapes = [1, 2].map((side) => axes.map(([n, ones]) => (ones === side ? 1 : n)));
        return expectSameAsStock(tf[name], [shapes[0], shapes[1].slice(drop)], forward);
      },
      10,
    ),
);

check.each(['sum', 'mean', 'max', 'min'])('tf.%s over any axes', async (name) => {
  await forAll(
    { axes: fc.array(fc.tuple(size(9), fc.boolean()), { maxLength: 5 }), keep: fc.boolean() },
    ({ axes, keep }) => {
      const reduced = axes.flatMap(([, chosen], d) => (chosen ? [d] : []));
      return expectSameAsStock((x) => tf[name](x, reduced, keep), [axes.map(([n]) => n)], forward);
    },
  );
  await expectSameAsStock((x) => [tf[name](x), tf[name](x, 0)], [[3001, 7]], {
    ...forward,
    tolerance: 1e-4,
  });
});

check('softmax', () =>
  forAll({ sizes: shape(2, 50) }, ({ sizes }) =>
    expectSameAsStock((x) => tf.softmax(x.mul(30)), [sizes], forward),
  ),
);

check('transposes', async () => {
  const permuted = shape(5).chain((sizes) =>
    fc.tuple(
      fc.constant(sizes),
      fc.shuffledSubarray([...sizes.keys()], { minLength: sizes.length }),
    ),
  );
  await forAll({ permuted }, ({ permuted: [sizes, order] }) =>
    expectSameAsStock((x) => tf.transpose(x, order), [sizes]),
  );
  await expectSameAsStock((x) => tf.transpose(x, [0, 2, 1]), [[2, 131, 173]]);
});

check('slices, joins, padding, tiling and reversal', () =>
  forAll({ sizes: shape(), pick: fc.nat() }, ({ sizes, pick }) => {
    const axis = pick % sizes.length;
    const moves = (x) => [
      tf.slice(
        x,
        sizes.map((n) => n >> 1),
      ),
      tf.concat([x, tf.neg(x), x], axis),
      tf.pad(
        x,
        sizes.map((n, d) => [d % 2, n % 3]),
        1.5,
      ),
      tf.tile(
        x,
        sizes.map((n) => 1 + (n % 2)),
      ),
      tf.reverse(x, axis),
      tf.onesLike(x),
      tf.zerosLike(x),
      tf.fill(sizes, 2.5),
      ...tf.unstack(x, axis),
      ...tf.split(tf.concat([x, x], axis), [1, -1], axis),
    ];
    return expectSameAsStock(moves, [sizes], { ...forward, tolerance: 0 });
  }),
);

check.each([5, 6])('padding, slices and transposes at rank %s', (rank) => {
  const sizes = [2, 3, 2, 4, 3, 2].slice(0, rank);
  const moves = (x) =>
    tf.transpose(
      tf.slice(
        tf.pad(
          x,
          sizes.map((n, d) => [d % 2, n % 3]),
          1.5,
        ),
        sizes.map((n) => n >> 2),
      ),
    );
  return expectSameAsStock(moves, [sizes], { tolerance: 0 });
});

check('a transpose at rank 8', () =>
  expectSameAsStock((x) => tf.transpose(x, [0, 2, 4, 6, 1, 3, 5, 7]), [[2, 3, 2, 2, 3, 2, 3, 2]]),
);

check('integers that were cast, and an empty batch', () =>
  expectSameAsStock(
    (weight) => [
      activate(tf.range(-3, 4, 1, 'int32').cast('float32'), 'silu'),
      conv2d(tf.zeros([0, 4, 4, 2]), weight),
    ],
    [[3, 2, 3, 3]],
    forward,
  ),
);

check('random numbers and dropout', () =>
  forAll(
    { length: size(9000), key: fc.tuple(fc.nat(2 ** 32 - 1), fc.nat(2 ** 32 - 1)) },
    async ({ length, key }) => {
      const draw = (normal) => () => randomTensor(key, [length], normal);
      await expectSameAsStock(draw(false), [], { ...forward, tolerance: 0 });
      await expectSameAsStock(draw(true), [], forward);
      await expectSameAsStock((x) => dropout(x, 0.3, key), [[length]]);
    },
    5,
  ),
);

check('the optimizer step', () =>
  forAll(
    { length: size(9000) },
    ({ length }) => {
      const step = {
        beta1: 0.9,
        beta2: 0.99,
        stepSize: 0.1,
        squareCorrection: 3,
        epsilon: 1e-3,
        decay: 0.98,
      };
      const update = (value, gradient, mean, root) => [
        ...adamStep(
          { value, gradient, mean, square: tf.square(root), scale: tf.scalar(0.5) },
          step,
        ),
        ...adamStep(
          { value, gradient: gradient.div(0), mean, square: root, scale: tf.scalar(0) },
          step,
        ),
        lerp(value, mean, tf.scalar(0.3)),
        sumOfSquares([value, gradient, tf.zeros([0]), ...new Array(6).fill(mean)]),
      ];
      return expectSameAsStock(update, new Array(4).fill([length]), {
        ...forward,
        tolerance: 1e-4,
      });
    },
    5,
  ),
);

check('group norm stays accurate far from zero', async () => {
  const options = { groups: 2, epsilon: 0, unbiased: false, activation: 'identity' } as const;
  const norm = (offset) => (x) =>
    groupNorm(x.mul(100).add(offset), tf.ones([6]), tf.zeros([6]), options);
  const [near] = await evaluateOn(tf.getBackend(), norm(0), [[1, 40, 40, 6]], false);
  const [far] = await evaluateOn(tf.getBackend(), norm(101325), [[1, 40, 40, 6]], false);
  expectClose(far.values, near.values, 1e-4);
});
