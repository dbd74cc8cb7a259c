import * as tf from '@tensorflow/tfjs';
import { GraphCastNet, init } from '../../src/index.js';
import { conv2d } from '../../src/ops/conv2d.js';
import { remembered } from '../../src/ops/remember.js';
import { SIMD_BACKENDS } from '../support/backends.js';
import { expectClose, expectNoLeak, noise, randomise } from '../support/tensors.js';

describe.each(SIMD_BACKENDS)('what %s derives from weights', (backend) => {
  beforeAll(() => init({ backend }));

  test('is computed once, until they change, and goes when they do', async () => {
    const held = () => [tf.backend().numDataIds(), tf.memory().numDataBuffers];
    const before = held();
    const weight = tf.tidy(() => tf.variable(tf.tensor([1, 2])));
    let calls = 0;
    const squares = () => remembered(weight, [weight], () => (calls++, weight.square()));
    await expectNoLeak(() => [squares(), squares()]);
    expect(calls).toBe(1);
    tf.tidy(() => weight.assign(tf.tensor([3, 4])));
    tf.tidy(() => expectClose(squares(), [9, 16]));
    tf.tidy(() =>
      expectClose(tf.variableGrads(() => squares().sum(), [weight]).grads[weight.name], [6, 8]),
    );
    weight.dispose();
    expect(held()).toEqual(before);
  });

  test('follows a convolution whose weight is assigned, or viewed in another shape', () => {
    const weight = tf.variable(noise([4, 8, 3, 3]));
    const agrees = (w) => {
      const x = noise([1, 6, 6, w.shape[1]]);
      expectClose(conv2d(x, w), tf.conv2d(x, w.transpose([2, 3, 1, 0]), 1, 'valid'));
    };
    agrees(weight);
    agrees(weight);
    agrees(weight.reshape([8, 4, 3, 3]));
    weight.assign(noise(weight.shape, 1));
    agrees(weight);
  });

  test.each([true, false])(
    'follows each parameter of GraphCast (concat trick: %s)',
    (doConcatTrick) => {
      const sizes = {
        inputDimGridNodes: 2,
        outputDimGridNodes: 2,
        hiddenDim: 4,
        processorLayers: 3,
      };
      const model = randomise(
        new GraphCastNet({ meshLevel: 1, inputRes: [4, 6], ...sizes, doConcatTrick }),
      );
      const x = noise([2, 2, 4, 6]);
      for (const [name, p] of model.namedParameters()) {
        if (!/embedder|coder\.edge_mlp/.test(name)) continue;
        tf.tidy(() => {
          model.forward(x);
          p.assign(p.add(noise(p.shape).mul(0.3)));
          const results = [model.forward(x), model.forward(x)];
          const { value: onTape } = tf.valueAndGrad((a) => model.forward(a))(x);
          for (const y of results) expectClose(y, onTape);
        });
      }
    },
  );
});
