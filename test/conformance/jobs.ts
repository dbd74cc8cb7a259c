// Training and sampling, from a seed alone, against the same on the stock `cpu` backend.
import * as tf from '@tensorflow/tfjs';
import * as nemo from '../../src/index.js';
import {
  expectClose,
  expectEqual,
  expectNoLeak,
  randomise,
  TINY_UNET,
} from '../support/tensors.js';
import { check } from './checks.js';

const { Rng } = nemo;
const UNET = { ...TINY_UNET, imgResolution: 4, attnResolutions: [2], dropout: 0.1 };

function sfmNetworks() {
  return nemo.withRng(new Rng(3), () => {
    const channels = { imgInChannels: 1, imgOutChannels: 1, nGridChannels: 4 };
    const options = { ...UNET, ...channels, sigmaMax: 1, useXLowConditioning: true };
    return {
      denoiserNet: randomise(new nemo.SFMPrecondSR(options)),
      encoderNet: new nemo.Conv2dSerializable({ inChannels: 1, outChannels: 1, kernelSize: 3 }),
    };
  });
}

/** Trains for a few steps, of which the third is not finite. */
function trainSfm({ denoiserNet, encoderNet }, onProgress) {
  return nemo.train({
    models: [denoiserNet, encoderNet],
    batch: (index, rng) => ({ rng, gain: index === 4 ? NaN : 1 }),
    loss({ rng, gain }) {
      const [fine, coarse] = [rng.normal([2, 1, 4, 4]), rng.normal([2, 1, 4, 4])];
      return new nemo.SFMLoss().forward(denoiserNet, encoderNet, fine, coarse).mul(gain);
    },
    steps: 4,
    accumulation: 2,
    clipNorm: 1,
    learningRate: 0.01,
    // With the default, Adam would blow a gradient that is only rounding up to a whole step.
    adam: { eps: 1e-4, weightDecay: 0.1 },
    ema: { halfLife: 2, rampUp: 1 },
    onProgress,
  });
}

async function expectSameOnCpu(job, tolerance) {
  const backend = tf.getBackend();
  const actual = await job();
  await tf.setBackend('cpu');
  const expected = await job().finally(() => tf.setBackend(backend));
  actual.forEach((values, i) => expectClose(values, expected[i], tolerance));
}

/** Counts the reads from the device during `work`. Reading what is on the host is free. */
async function countReads(work) {
  const backend = tf.backend() as never;
  const method = 'getBufferData' in backend ? 'getBufferData' : 'read';
  const read = backend[method];
  let reads = 0;
  backend[method] = (...args) => (reads++, read.apply(backend, args));
  await work().finally(() => (backend[method] = read));
  return reads;
}

check('training takes the same steps, and skips the same one', () =>
  expectSameOnCpu(async () => {
    const [networks, log] = [sfmNetworks(), []];
    const record = await trainSfm(networks, (progress) => log.push(progress));
    expectEqual(record.skippedSteps, 1);
    const taken = log.toSpliced(2, 1);
    const weights = await Promise.all(networks.denoiserNet.parameters().map((p) => p.data()));
    const flat = weights.flatMap((values) => [...values]);
    return [taken.map(({ loss }) => loss), taken.map(({ gradientNorm }) => gradientNorm), flat];
  }, 1e-3),
);

check('training reads once after each step, sampling never, and neither leaks', async () => {
  const networks = sfmNetworks();
  const coarse = new Rng(1).normal([2, 1, 4, 4]);
  const sample = () => nemo.sfmEulerSampler(networks, coarse, { numSteps: 3 }).then(tf.dispose);
  await expectNoLeak(async () => {
    expectEqual(
      [await countReads(() => trainSfm(networks, () => {})), await countReads(sample)],
      [4, 0],
    );
  });
});

const members = () => Rng.stack([1, 2, 3].map((seed) => new Rng(seed)));

check('a seed gives the same ensemble from Stochastic Flow Matching', () =>
  expectSameOnCpu(async () => {
    const networks = sfmNetworks();
    networks.denoiserNet.eval();
    const coarse = new Rng(1).normal([3, 1, 4, 4]);
    const ensemble = await nemo.sfmEulerSampler(networks, coarse, { numSteps: 6, rng: members() });
    return [await ensemble.data()];
  }, 2e-5),
);

check('a seed gives the same ensemble from a sampler with churn', () =>
  expectSameOnCpu(async () => {
    const options = { ...UNET, imgInChannels: 1, imgOutChannels: 1, modelType: 'SongUNet' };
    const net = randomise(new nemo.EDMPrecondSuperResolution(options)).eval();
    const [rng, coarse] = [members(), new Rng(1).normal([3, 1, 4, 4])];
    const sampling = { numSteps: 4, sigmaMax: 5, sChurn: 2, rng };
    const ensemble = await nemo.stochasticSampler(net, rng.normal(coarse.shape), coarse, sampling);
    return [await ensemble.data()];
  }, 2e-5),
);

check('a model saves what it loaded', async () => {
  const { denoiserNet } = sfmNetworks();
  const bytes = await nemo.serializeModel(denoiserNet);
  const again = await nemo.serializeModel(await nemo.loadModel(bytes));
  expectClose(again, bytes, 0);
});
