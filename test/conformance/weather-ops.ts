// The ops of the global weather models, against their compositions and against their definitions.
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { ACTIVATIONS } from '../../src/backend/fused-kernels.js';
import { softShrink } from '../../src/ops/activation.js';
import { conv2d, conv2dTranspose } from '../../src/ops/conv2d.js';
import { RealFourier } from '../../src/ops/fourier.js';
import { layerNorm } from '../../src/ops/layer-norm.js';
import { linear } from '../../src/ops/linear.js';
import { RowMap } from '../../src/ops/row-map.js';
import { windowAttention } from '../../src/ops/window-attention.js';
import { expectClose, expectSameAsStock, fetched, noise } from '../support/tensors.js';
import { check, forAll, size } from './checks.js';

const expectTensorsClose = async (actual, expected, tolerance = 2e-5) =>
  expectClose(...(await fetched([actual, expected])), tolerance);

check('a linear layer with its activation and residual', () =>
  forAll(
    {
      rows: size(15),
      inputs: size(21),
      outputs: size(21),
      activation: fc.constantFrom(...ACTIVATIONS),
    },
    ({ rows, inputs, outputs, activation }) =>
      expectSameAsStock(
        (x, weight, bias, residual) => linear(x, weight, bias, { activation, residual }),
        [[rows, inputs], [outputs, inputs], [outputs], [rows, outputs]],
      ),
    10,
  ),
);

check.each([
  ['one row', [1, 9], [5, 9]],
  ['one output', [7, 9], [1, 9]],
  ['several blocks of rows', [2, 250, 5], [3, 5]],
  ['several blocks of depth and of columns', [3, 140], [270, 140]],
])('an activated linear layer with %s', (_, x, weight) =>
  expectSameAsStock(
    (a, b, bias) => linear(a, b, bias, { activation: 'silu' }),
    [x, weight, [weight[0]]],
  ),
);

check.each([1, 2])(
  'a block-diagonal layer for %s sample(s) is a layer for each block',
  async (samples) => {
    const shapes = [
      [2, 13, 3 * 5],
      [samples, 3, 7, 5],
      [samples, 3, 7],
    ];
    const layer = (x, weight, bias) => linear(x, weight, bias, { activation: 'relu' });
    await expectSameAsStock(layer, shapes);
    const [x, weight, bias] = shapes.map((shape) => noise(shape));
    const last = (t) => t.unstack().at(-1);
    const expected = last(x)
      .slice([0, 10])
      .relu()
      .matMul(last(last(weight)), false, true);
    await expectTensorsClose(
      last(layer(x, weight, bias)).slice([0, 14]),
      expected.add(last(last(bias))),
    );
  },
);

check.each([4, -1])('a linear layer plus gathered rows, of which one is row %s', (row) => {
  const maps = [
    RowMap.gather(Int32Array.of(0, 2, 2, 1), 3),
    RowMap.gather(Int32Array.of(row, 0, 1, 1), 5),
  ];
  return expectSameAsStock(
    (x, weight, ...tables) =>
      linear(x, weight, undefined, { gathered: maps.map((map, i) => [map, tables[i]]) }),
    [
      [2, 4, 6],
      [19, 6],
      [2, 3, 19],
      [2, 5, 19],
    ],
  );
});

check('soft shrinkage', async () => {
  await expectSameAsStock((x) => softShrink(x, 0.4), [[3, 37]]);
  await expectTensorsClose(
    softShrink(tf.tensor([-2, -0.3, 0.5, 3]), 0.5),
    tf.tensor([-1.5, 0, 0, 2.5]),
  );
});

check('layer norm', () =>
  forAll(
    { rows: size(150), width: size(40, 3) },
    ({ rows, width }) =>
      expectSameAsStock(
        (x, weight, bias, residual) => layerNorm(x, weight, bias, { residual }),
        [[rows, width], [width], [width], [rows, width]],
        { tolerance: 1e-4 },
      ),
    8,
  ),
);

check('convolution with strides and dilation, and its transpose', () =>
  forAll(
    { taps: size(3, 2), stride: size(3), dilation: size(2), padding: size(1, 0) },
    async ({ taps, ...options }) => {
      const [x, weight] = [
        [2, 9, 8, 5],
        [4, 5, taps, taps],
      ];
      await expectSameAsStock((a, b, bias) => conv2d(a, b, { ...options, bias }), [x, weight, [4]]);
      const { stride, padding, dilation } = options;
      if (stride === 1) {
        const filter = tf.transpose(noise(weight), [2, 3, 1, 0]);
        const padded = tf.pad(
          noise(x),
          [0, padding, padding, 0].map((n) => [n, n]),
        );
        const expected = tf.conv2d(padded, filter, 1, 'valid', 'NHWC', dilation);
        await expectTensorsClose(conv2d(noise(x), noise(weight), options), expected);
      }

      const small = [2, 4, 3, 4];
      await expectSameAsStock(
        (a, b, bias) => conv2dTranspose(a, b, { ...options, bias }),
        [small, weight, [5]],
      );
      const large = conv2dTranspose(noise(small), noise(weight), options);
      const adjoint = tf.grad((a) => conv2d(a, noise(weight), options))(large, noise(small));
      await expectTensorsClose(large, adjoint);
    },
    10,
  ),
);

check('a transposed convolution whose taps do not overlap', async () => {
  const [x, weight] = [noise([2, 3, 4, 5]), noise([5, 2, 3, 3])];
  const y = conv2dTranspose(x, weight, { stride: 3, bias: tf.tensor([1, 2]) });
  const adjoint = tf.grad((a) => conv2d(a, weight, { stride: 3 }))(y, x);
  await expectTensorsClose(y, adjoint.add([1, 2]));
});

check('gathers and segment sums are sparse matrix products', () =>
  forAll(
    { indices: fc.array(size(8, 0), { minLength: 1, maxLength: 40 }), width: size(20) },
    async ({ indices, width }) => {
      const picks = tf.tensor(
        indices.map((index) => Array.from({ length: 9 }, (_, i) => +(i === index))),
      );
      const means = picks.transpose().div(picks.sum(0).maximum(1).expandDims(1));
      const ids = Int32Array.from(indices);
      for (const [map, matrix] of [
        [RowMap.gather(ids, 9), picks],
        [RowMap.segments(ids, 9, 'sum'), picks.transpose()],
        [RowMap.segments(ids, 9, 'mean'), means],
      ]) {
        const [x, residual] = [map.inputs, map.outputs].map((rows) => noise([2, rows, width]));
        const dense = (a) => tf.matMul(tf.stack([matrix, matrix]), a).add(residual);
        const sparse = (a) => map.apply(a, residual);
        await expectTensorsClose(sparse(x), dense(x));
        await expectTensorsClose(tf.grad(sparse)(x, residual), tf.grad(dense)(x, residual));
      }
    },
    5,
  ),
);

check('window attention', () =>
  forAll(
    { kinds: size(2), tokens: size(70, 2), heads: size(3), depth: size(19), masked: fc.boolean() },
    ({ kinds, tokens, heads, depth, masked }) => {
      const regions = Float32Array.from({ length: 3 * tokens }, (_, i) => (i * i) % 3);
      return expectSameAsStock(
        (qkv, bias) => windowAttention(qkv, bias, masked ? regions : undefined),
        [
          [3 * kinds, tokens, 3, heads, depth],
          [kinds, heads, tokens, tokens],
        ],
      );
    },
    6,
  ),
);

check('Fourier transforms and their gradients', () =>
  forAll(
    {
      sizes: fc.array(size(15), { minLength: 1, maxLength: 3 }),
      channels: fc.constantFrom(1, 3, 17),
    },
    async ({ sizes, channels }) => {
      const fourier = new RealFourier(sizes);
      const x = noise([2, ...sizes, channels]);
      const spectrum = fourier.forward(x);
      await expectTensorsClose(fourier.inverse(spectrum), x);
      await expectSameAsStock((a) => fourier.forward(a), [x.shape]);
      await expectSameAsStock((a) => fourier.inverse(a), [spectrum.shape]);
    },
    8,
  ),
);

check.each([720, 721, 1440, 1009])('a wave of length %s has its one mode', async (length) => {
  const wave = Float32Array.from({ length }, (_, i) =>
    Math.cos((2 * Math.PI * 37 * i) / length + 1),
  );
  const expected = new Float32Array(2 * ((length >> 1) + 1));
  expected.set(
    [Math.cos(1), Math.sin(1)].map((part) => (part * Math.sqrt(length)) / 2),
    2 * 37,
  );
  const spectrum = new RealFourier([length]).forward(tf.tensor(wave, [1, length, 1]));
  expectClose(await spectrum.data(), expected, 1e-5);
});
