import * as tf from '@tensorflow/tfjs';
import * as nemo from '../../src/index.js';
import { expectClose, expectNoLeak, noise, randomise } from '../support/tensors.js';

const [inFeatures, outFeatures] = [200, 100];
const features = { inFeatures, outFeatures };
const channels = { inChannels: inFeatures, outChannels: outFeatures };
const [xavier, torch] = [Math.sqrt(6 / 300), 1 / Math.sqrt(200)];

function expectUniform(weight, bound) {
  expect(weight.abs().max().arraySync() / bound).toBeCloseTo(1, 2);
  expect(weight.square().mean().arraySync() / (bound ** 2 / 3)).toBeCloseTo(1, 1);
}

test.each([
  ['FCLayer', features, 'linear', xavier, 0],
  ['FCLayer', { ...features, weightNorm: true }, 'linear', xavier, 0],
  ['Conv1dFCLayer', features, 'conv', xavier, 0],
  ['Conv2dFCLayer', channels, 'conv', xavier, 0],
  ['Conv3dFCLayer', channels, 'conv', xavier, 0],
  ['ConvNdFCLayer', channels, 'conv.conv', xavier, 0],
  ['ConvNdKernel1Layer', channels, 'conv', torch, torch],
  ['Mlp', { inFeatures, hiddenFeatures: outFeatures }, 'layers.0', torch, torch],
])(
  "%s %j starts with PhysicsNeMo's distribution",
  (name, options, prefix, weightBound, biasBound) => {
    const state = new nemo[name](options).stateDict();
    expectUniform(state.get(`${prefix}.weight`), weightBound);
    expect(state.get(`${prefix}.bias`).abs().max().arraySync()).toBeCloseTo(biasBound, 2);
  },
);

test('weight factorisation starts as a Xavier weight, with log-normal row scales', () => {
  const state = new nemo.FCLayer({ ...features, weightFact: true }).stateDict();
  expectUniform(state.get('linear.g').mul(state.get('linear.v')), xavier);
  const { mean, variance } = tf.moments(state.get('linear.g').log());
  expectClose([mean.arraySync(), Math.sqrt(variance.arraySync())], [1, 0.1], 0.03);
});

test("training leaves Conv2dFCLayer's bias alone", async () => {
  const layer = new nemo.Conv2dFCLayer({ inChannels: 1, outChannels: 1 });
  await nemo.train({ models: [layer], loss: () => layer.forward(tf.ones([1, 1, 2, 2])), steps: 2 });
  expect(layer.stateDict().get('conv.bias').arraySync()).toEqual([0]);
});

test('batch norm standardises a batch in training, and keeps unbiased running moments', async () => {
  const mlp = new nemo.Mlp({ inFeatures: 1, hiddenFeatures: [], useBatchnorm: true });
  mlp.loadStateDict(
    new Map(mlp.stateDict())
      .set('layers.0.weight', tf.ones([1, 1]))
      .set('layers.0.bias', tf.zeros([1])),
  );
  const x = tf.tensor([[1], [5]]);
  expectClose(mlp.forward(x), [-1, 1]);
  const running = ['running_mean', 'running_var', 'num_batches_tracked'].map(
    (name) => mlp.stateDict().get(`layers.1.${name}`).dataSync()[0],
  );
  expectClose(running, [0.3, 0.9 + 0.8, 1]);
  await expectNoLeak(() => mlp.forward(x));
  expect(() => mlp.forward(tf.ones([1, 1]))).toThrow(/two samples or more/);
});

test('spectral norm follows a changed weight in training mode only', () => {
  const mlp = new nemo.Mlp({ inFeatures: 2, hiddenFeatures: [], spectralNorm: true, bias: false });
  mlp.parameters()[0].assign(
    tf.tensor([
      [3, 0],
      [0, -6],
    ]),
  );
  const run = () => mlp.forward(tf.eye(2)).dataSync();
  mlp.eval();
  expect(run()).toEqual(run());
  mlp.train();
  for (let i = 0; i < 15; i++) run();
  expectClose(run(), [0.5, 0, 0, -1]);
});

test('dropout keeps the mean, and spares the output without finalDropout', () => {
  const run = (options) =>
    randomise(new nemo.Mlp({ inFeatures: 2, hiddenFeatures: [], drop: 0.25, ...options })).forward(
      tf.ones([8000, 2]),
    );
  expect(run({}).equal(0).mean().arraySync()).toBeCloseTo(0.25, 1);
  expectClose(run({}).mean(0), run({ finalDropout: false }).mean(0), 0.03);
});

test('the layers of FullyConnected share one adaptive scale, and free it', () =>
  expectNoLeak(async () => {
    const net = new nemo.FullyConnected({
      inFeatures: 1,
      layerSize: 2,
      outFeatures: 1,
      numLayers: 3,
      adaptiveActivations: true,
    });
    const scales = (keys) => [...keys].filter((key) => key.endsWith('activation_par'));
    expect([
      scales(net.namedParameters().keys()).length,
      scales(net.stateDict().keys()).length,
    ]).toEqual([1, 3]);
    net.dispose();
  }));

test.each(['tanh', 'silu', 'gelu', 'stan', 'softplus', 'sigmoid'])(
  'with %s, a loss on the second derivative has the gradient that finite differences give',
  (activationFn) => {
    const net = new nemo.FullyConnected({
      inFeatures: 1,
      layerSize: 4,
      outFeatures: 1,
      numLayers: 2,
      activationFn,
    });
    const [x, [weight]] = [noise([5, 1]), net.parameters()];
    const loss = () =>
      tf
        .grad(tf.grad((at) => net.forward(at)))(x)
        .sum();
    const direction = noise(weight.shape, 1);
    const slope = tf.variableGrads(loss, [weight]).grads[weight.name].mul(direction).sum();
    const start = weight.clone();
    const [ahead, behind] = [0.01, -0.01].map(
      (h) => (weight.assign(start.add(direction.mul(h))), loss()),
    );
    expectClose(slope, ahead.sub(behind).div(0.02), 2e-2, 1e-2);
  },
);

test('an unknown activation gets the list of names', () => {
  expect(() => nemo.getActivation('swish')).toThrow(/one of "identity", "relu".*but is "swish"/);
  expect(
    nemo
      .getActivation('ReLU')
      .forward(tf.tensor([-1, 2]))
      .arraySync(),
  ).toEqual([0, 2]);
  expect(() => new nemo.FCLayer({ ...features, weightNorm: true, weightFact: true })).toThrow(
    /cannot both/,
  );
  expect(() => new nemo.Conv3dFCLayer(channels).forward(tf.ones([1, 200, 2]))).toThrow(
    /\[batch, 200, depth, height, width\]/,
  );
});
