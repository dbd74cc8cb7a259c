import * as tf from '@tensorflow/tfjs';
import * as nemo from '../../src/index.js';
import { expectClose, expectNoLeak, noise, randomise, TINY_UNET } from '../support/tensors.js';

const { deterministicSampler, Rng, stochasticSampler } = nemo;
const SPREAD = 0.7;

/** The exact denoiser of a Gaussian around the condition. It records its calls. */
function gaussian() {
  const calls = [];
  const forward = (x, mean, sigma) => {
    calls.push({ mean, sigma: sigma.dataSync()[0] });
    return x
      .sub(mean)
      .mul(SPREAD ** 2)
      .div(sigma.square().add(SPREAD ** 2))
      .add(mean);
  };
  return { calls, forward };
}
const one = () => tf.ones([1, 1, 1, 1]);

describe("PhysicsNeMo's defects stay fixed", () => {
  test.each([deterministicSampler, stochasticSampler])(
    "%p: N of Heun's steps are 2N − 1 calls",
    async (sampler) => {
      for (const numSteps of [1, 2, 7]) {
        const net = gaussian();
        await sampler(net, one(), one(), { numSteps });
        expect(net.calls).toHaveLength(2 * numSteps - 1);
      }
    },
  );

  test.each([deterministicSampler, stochasticSampler])(
    '%p: churn changes the result, by the seed',
    async (sampler) => {
      const run = async (sChurn, seed) =>
        (await sampler(gaussian(), one(), one(), { sChurn, rng: new Rng(seed) })).dataSync()[0];
      expect(await run(0, 1)).toBe(await run(0, 2));
      expect(await run(5, 1)).toBe(await run(5, 1));
      expect(new Set([await run(0, 1), await run(5, 1), await run(5, 2)]).size).toBe(3);
    },
  );

  test('the condition passes unchanged, through a scaled sampler and a preconditioner', async () => {
    const [net, condition] = [gaussian(), noise([1, 1, 1, 1])];
    await deterministicSampler(net, one(), condition, {
      scaling: 'vp',
      schedule: 'vp',
      discretization: 'vp',
    });
    expect(net.calls.every(({ mean }) => mean === condition)).toBe(true);

    // With x = 0 and no noise embedding, the output is c_out × F(condition).
    const precond = randomise(
      new nemo.EDMPrecondSuperResolution({
        ...TINY_UNET,
        imgInChannels: 5,
        imgOutChannels: 1,
        embeddingType: 'zero',
      }),
    ).eval();
    const inner = (sigma) =>
      precond
        .forward(tf.zeros([1, 1, 4, 6]), noise([1, 1, 4, 6]), sigma)
        .mul(Math.hypot(sigma, 0.5) / sigma);
    expectClose(inner(30), inner(0.1));
  });
});

describe.each([
  {},
  { discretization: 've', schedule: 've' },
  { discretization: 'vp', schedule: 'vp', scaling: 'vp' },
  { scaling: 'vp', alpha: 0.7 },
])('with %j, the error on a Gaussian', (options) => {
  test.each([
    ['euler', 1],
    ['heun', 2],
  ])('falls under %s with order %d', async (solver, order) => {
    const [sigmaMin, sigmaMax] = [0.05, 10];
    // The exact flow down to sigmaMin, and then the last Euler step.
    const exact =
      (sigmaMax * SPREAD ** 2) / Math.hypot(sigmaMax, SPREAD) / Math.hypot(sigmaMin, SPREAD);
    const errorAt = async (numSteps) => {
      let last;
      const guidance = (denoise, x, sigma) => (
        (last = denoise(x, sigma).dataSync()[0]),
        denoise(x, sigma)
      );
      await deterministicSampler(gaussian(), one(), tf.zeros([1, 1, 1, 1]), {
        ...options,
        solver,
        numSteps,
        sigmaMin,
        sigmaMax,
        guidance,
      });
      return Math.abs(last - exact);
    };
    expect(Math.abs(Math.log2((await errorAt(41)) / (await errorAt(81))) - order)).toBeLessThan(
      0.25,
    );
  });
});

test('churn keeps the distribution', async () => {
  const rng = new Rng(1);
  const samples = await stochasticSampler(gaussian(), rng.normal([1, 1, 150, 150]), one(), {
    numSteps: 80,
    sigmaMax: 80,
    sChurn: 10,
    rng,
  });
  const { mean, variance } = tf.moments(samples);
  expectClose([mean.arraySync(), Math.sqrt(variance.arraySync())], [1, SPREAD], 0.03);
});

test('guidance may differentiate the denoiser, and so condition on an observation', async () => {
  // The exact posterior mean, given y = clean + noise of deviation 0.2, with y = 2.
  const guidance = (denoise, x, sigma) => {
    const variance = 0.04 + (sigma * SPREAD) ** 2 / (sigma ** 2 + SPREAD ** 2);
    const pull = tf.grad((at) =>
      denoise(at, sigma)
        .sub(2)
        .square()
        .div(-2 * variance),
    )(x);
    return denoise(x, sigma).add(pull.mul(sigma ** 2));
  };
  const samples = await deterministicSampler(
    gaussian(),
    noise([1, 1, 40, 40]),
    tf.zeros([1, 1, 1, 1]),
    { guidance, numSteps: 30 },
  );
  expect(samples.mean().arraySync()).toBeCloseTo((2 * SPREAD ** 2) / (SPREAD ** 2 + 0.04), 1);
});

const labelled = {
  ...TINY_UNET,
  imgChannels: 1,
  labelDim: 2,
  augmentDim: 1,
  modelType: 'SongUNet',
};

test.each([
  ['EDMLoss', 'EDMPrecond'],
  ['VPLoss', 'VPPrecond'],
  ['VELoss', 'VEPrecond'],
])(
  '%s and the samplers give %s its labels, and leave nothing behind',
  async (lossName, netName) => {
    const net = randomise(new nemo[netName](labelled)).eval();
    const [images, a, b] = [noise([2, 1, 4, 6]), noise([2, 2]), noise([2, 2], 1)];
    const loss = (labels, augment = 0) => {
      const options = { rng: new Rng(1), augmentPipe: (x) => [x, tf.fill([2, 1], augment)] };
      return new nemo[lossName]().forward(
        net,
        images,
        ...(lossName === 'EDMLoss' ? [undefined] : []),
        labels,
        options,
      );
    };
    const sample = (classLabels) =>
      deterministicSampler(net, images, undefined, { classLabels, numSteps: 2 });
    expect(loss(a).dataSync()).not.toEqual(loss(b).dataSync());
    expect(loss(a).dataSync()).not.toEqual(loss(a, 1).dataSync());
    expect((await sample(a)).dataSync()).not.toEqual((await sample(b)).dataSync());
    await expectNoLeak(async () => [loss(a), await sample(a)]);
  },
);

test("a sampler stays within the network's levels, and names a bad option", async () => {
  const net = { ...gaussian(), sigmaMin: 0.5, sigmaMax: 4 };
  await stochasticSampler(net, one(), one(), { numSteps: 2 });
  expectClose(
    net.calls.map(({ sigma }) => sigma),
    [4, 0.5, 0.5],
  );
  await expect(deterministicSampler(net, one(), one(), { sigmaMin: 9 })).rejects.toThrow(
    /sigmaMin \(9\) must be below sigmaMax \(4\)/,
  );
  await expect(stochasticSampler(net, one(), one(), { solver: 'euler' })).rejects.toThrow(
    /unknown option "solver"/,
  );
});
