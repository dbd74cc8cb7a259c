// What our CPU kernels promise beyond the conformance suite.
import * as tf from '@tensorflow/tfjs';
import { init } from '../../src/backend/init.js';
import { KERNEL_BUILDS } from '../support/backends.js';
import { evaluateOn, expectSameAsStock } from '../support/tensors.js';

describe.each(KERNEL_BUILDS)('the kernels of %j match stock ops', (build) => {
  beforeAll(() => init({ ...build, threads: 3 }));

  test.each([[1], [[2, 3]]])('tf.conv2d with a number as its padding, and strides %j', (strides) =>
    expectSameAsStock(
      (x, w) => tf.conv2d(x, w, strides, 1),
      [
        [2, 7, 9, 5],
        [4, 3, 5, 6],
      ],
    ),
  );

  test('matrix products that broadcast on both sides', () =>
    expectSameAsStock(
      tf.matMul,
      [
        [2, 1, 5, 7],
        [1, 3, 7, 2],
      ],
      { gradients: false },
    ));

  const UNARY =
    'neg abs square sqrt rsqrt reciprocal exp log sin cos erf relu sigmoid tanh elu step';
  test.each(UNARY.split(' '))('tf.%s, on ordinary and special values', async (name) => {
    const special = [0, -0, 1e-8, -1e-8, 1e-4, 0.34, -0.35, 87, -87, 200, -200, 12345.678, NaN];
    if (!['sin', 'cos'].includes(name)) special.push(Infinity, -Infinity);
    const f = (x) => tf[name](tf.concat([x.mul(4), tf.tensor(special)]));
    const [[expected], [actual]] = [
      await evaluateOn('cpu', f, [[9001]], false),
      await evaluateOn(build.backend, f, [[9001]], false),
    ];
    // These three are accurate relative to 1, and the others relative to their own value.
    const floor = ['erf', 'sin', 'cos'].includes(name) ? 1 : 1e-37;
    const wrong = [...expected.values].flatMap((value, i) => {
      const close = Math.abs(actual.values[i] - value) <= 1e-6 * Math.max(floor, Math.abs(value));
      return close || Object.is(actual.values[i], value) ? [] : [[i, actual.values[i], value]];
    });
    expect(wrong).toEqual([]);
  });
});
