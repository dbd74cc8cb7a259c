import * as tf from '@tensorflow/tfjs';
import {
  Conv2dSerializable,
  loadModel,
  Rng,
  serializeModel,
  sfmEulerSampler,
  sfmEulerSamplerAdaptiveSigma,
  SFMLoss,
  SFMPrecondEmpty,
  SFMPrecondSR,
} from '../../src/index.js';
import { expectClose, expectNoLeak, noise, randomise, TINY_UNET } from '../support/tensors.js';

const makeDenoiser = (options = {}) =>
  randomise(
    new SFMPrecondSR({
      ...TINY_UNET,
      imgInChannels: 3,
      imgOutChannels: 2,
      sigmaMax: 1.5,
      ...options,
    }),
  ).eval();
const makeEncoder = () => new Conv2dSerializable({ inChannels: 3, outChannels: 2, kernelSize: 1 });
const images = () => [noise([2, 2, 4, 6]), noise([2, 3, 4, 6])];

describe("PhysicsNeMo's defects stay fixed", () => {
  test.each([
    { nGridChannels: 0 },
    { nGridChannels: 8 },
    { nGridChannels: 2, gridtype: 'linear' },
    { nGridChannels: 3, gridtype: 'learnable' },
    { modelType: 'SongUNet' },
  ])('the network takes %j', (options) => {
    const [x, condition] = images();
    const net = makeDenoiser({ ...options, useXLowConditioning: true });
    expect(net.forward(x, 0.5, condition).shape).toEqual(x.shape);
    expect(net.stateDict().get('denoiser_net.enc.4x4_conv.weight').shape[1]).toBe(
      5 + (options.nGridChannels ?? 0),
    );
  });

  test('an infinite sigmaMax is refused clearly', async () => {
    const [denoiserNet, encoderNet, [x, low]] = [
      makeDenoiser({ sigmaMax: undefined }),
      makeEncoder(),
      images(),
    ];
    const message = /sigmaMax is Infinity, but must be finite/;
    expect(() => new SFMLoss().forward(denoiserNet, encoderNet, x, low)).toThrow(message);
    for (const sampler of [sfmEulerSampler, sfmEulerSamplerAdaptiveSigma]) {
      await expect(sampler({ denoiserNet, encoderNet }, low)).rejects.toThrow(message);
    }
    expect((await loadModel(await serializeModel(denoiserNet))).getSigmaMax()).toBe(Infinity);
  });

  test('a scalar sigmaMax trains, and survives a save after an update', async () => {
    const net = makeDenoiser();
    expect(
      new SFMLoss()
        .forward(net, makeEncoder(), ...images())
        .isFinite()
        .all()
        .arraySync(),
    ).toBe(1);
    expect(net.stateDict().has('sigma_max_current')).toBe(false);
    net.updateSigmaMax(0.25);
    expect((await loadModel(await serializeModel(net))).getSigmaMax()).toBe(0.25);
  });

  test('sigma may be a number, [batch] or [batch, 1, 1, 1]', () => {
    const [net, [x]] = [makeDenoiser(), images()];
    const expected = net.forward(x, tf.fill([2, 1, 1, 1], 0.3));
    expectClose(net.forward(x, tf.fill([2], 0.3)), expected);
    expectClose(net.forward(x, 0.3), expected);
    expect(() => net.forward(x, tf.ones([3]))).toThrow(/sigma has shape \[3\]/);
  });

  test('a draw of zero leaves the loss and its gradients finite', () => {
    const [net, encoder] = [makeDenoiser(), makeEncoder()];
    const rng = { uniform: (shape) => tf.zeros(shape), normal: noise };
    const loss = () => new SFMLoss().forward(net, encoder, ...images(), { rng }).mean();
    const { value, grads } = tf.variableGrads(loss, net.parameters());
    expect(value.arraySync()).toBeLessThan(100);
    for (const gradient of Object.values(grads))
      expect(gradient.isFinite().all().arraySync()).toBe(1);
  });

  test.each([
    [[0.4], 0.002, sfmEulerSamplerAdaptiveSigma],
    [[0.4], [0.002], sfmEulerSamplerAdaptiveSigma],
    [[0.4], [0.002], sfmEulerSampler],
    [[0.4, 0.7], [0.002, 0.002], sfmEulerSamplerAdaptiveSigma],
    [[0.4, 0.7], 0.002, sfmEulerSampler],
  ])(
    'with sigmaMax %j and sigmaMin %j, sampling starts where training ends',
    async (sigmaMax, sigmaMin, sampler) => {
      const seen = [];
      const denoiserNet = {
        getSigmaMax: () => sigmaMax,
        forward: (x, sigma) => (seen.push([...sigma.dataSync(), ...x.dataSync()]), x),
      };
      const encoderNet = { forward: (x) => x };
      const zeros = tf.zeros([1, sigmaMax.length, 1, 1]);
      const rng = { uniform: (shape) => tf.ones(shape), normal: (shape) => tf.ones(shape) };
      new SFMLoss({ sigmaMin }).forward(denoiserNet, encoderNet, zeros, zeros, { rng });
      await sampler({ denoiserNet, encoderNet }, zeros, { rng, numSteps: 2 });
      expectClose(seen[1], seen[0]);
    },
  );
});

test('with the exact denoiser of a Gaussian, samples have its mean and spread', async () => {
  const [mean, spread, top] = [2, 0.5, 1.5];
  const denoiserNet = {
    getSigmaMax: () => top,
    forward(x, sigma) {
      const t = 1 - sigma.dataSync()[0] / top;
      const gain = (t * spread ** 2) / ((t * spread) ** 2 + (top * (1 - t)) ** 2);
      return x
        .sub(t * mean)
        .mul(gain)
        .add(mean);
    },
  };
  const networks = { denoiserNet, encoderNet: { forward: (x) => x } };
  const samples = await sfmEulerSampler(networks, tf.zeros([1, 1, 200, 200]), {
    numSteps: 200,
    rng: new Rng(1),
  });
  const moments = tf.moments(samples);
  expect(moments.mean.arraySync()).toBeCloseTo(mean, 1);
  expect(Math.sqrt(moments.variance.arraySync()) / spread).toBeCloseTo(1, 1);
});

test('a member depends on its seed, not on its batch', async () => {
  const networks = { denoiserNet: makeDenoiser(), encoderNet: makeEncoder() };
  const sample = (seeds) =>
    sfmEulerSampler(networks, noise([1, 3, 4, 6]).tile([seeds.length, 1, 1, 1]), {
      numSteps: 3,
      rng: Rng.stack(seeds.map((seed) => new Rng(seed))),
    });
  expectClose((await sample([1, 2, 3])).slice(2), await sample([3]), 0);
});

test('sampling reports progress, can be aborted, and leaves nothing behind', async () => {
  const networks = { denoiserNet: makeDenoiser(), encoderNet: makeEncoder() };
  const [, low] = images();
  const [fractions, controller] = [[], new AbortController()];
  const onProgress = ({ fraction }) =>
    fractions.push(fraction) === 2 && controller.abort(new Error('enough'));
  await expectNoLeak(async () => {
    await expect(
      sfmEulerSampler(networks, low, { numSteps: 4, onProgress, signal: controller.signal }),
    ).rejects.toThrow('enough');
    return sfmEulerSampler(networks, low, { numSteps: 1 });
  });
  expect(fractions).toEqual([0.25, 0.5]);
});

test("SFMPrecondEmpty saves PhysicsNeMo's one parameter", async () => {
  const loaded = await loadModel(await serializeModel(new SFMPrecondEmpty()));
  expect([loaded.constructor, [...loaded.stateDict().keys()]]).toEqual([
    SFMPrecondEmpty,
    ['param'],
  ]);
});
