// Trains Stochastic Flow Matching on tensors, saves the denoiser, and samples an ensemble.
// The toy truth is the input plus a ripple of random height, which only an ensemble can capture.
import * as tf from '@tensorflow/tfjs';
import {
  Conv2dSerializable,
  cosineSchedule,
  init,
  Rng,
  sfmEulerSampler,
  SFMLoss,
  SFMPrecondSR,
  train,
} from '@org/physics-nemo-ts';
import { loadModel, saveModel } from '@org/physics-nemo-ts/node';

await init();
const encoderNet = new Conv2dSerializable({ inChannels: 1, outChannels: 1, kernelSize: 1 });
const denoiser = new SFMPrecondSR({
  imgResolution: 8,
  imgInChannels: 1,
  imgOutChannels: 1,
  nGridChannels: 4,
  sigmaMax: 1,
  useXLowConditioning: true,
  modelChannels: 16,
  channelMult: [1, 1],
  numBlocks: 1,
  bottleneckAttention: false,
  dropout: 0,
});

const ripple = tf
  .range(0, 8)
  .mul(Math.PI / 2)
  .sin();
const sfm = new SFMLoss();
await train({
  models: [denoiser, encoderNet],
  batch: (_, rng) => rng,
  loss(rng) {
    const coarse = rng.normal([16, 1, 1, 1]).tile([1, 1, 8, 8]);
    const fine = coarse.add(ripple.mul(rng.normal([16, 1, 1, 1]).mul(0.5)));
    return sfm.forward(denoiser, encoderNet, fine, coarse);
  },
  steps: 200,
  learningRate: cosineSchedule({ peak: 1e-2, warmupSteps: 20 }),
  clipNorm: 1,
});

await saveModel(denoiser, 'runs/ripple.mdlus');
const denoiserNet = await loadModel('runs/ripple.mdlus');

const seeds = Array.from({ length: 64 }, (_, seed) => new Rng(seed));
const members = await sfmEulerSampler({ denoiserNet, encoderNet }, tf.ones([64, 1, 8, 8]), {
  numSteps: 16,
  rng: Rng.stack(seeds),
});
const { mean, variance } = tf.moments(members.slice([0, 0, 4, 1], [64, 1, 1, 1]));
console.log(`At a crest: mean ${mean.arraySync().toFixed(2)} (truly 1.00)`);
console.log(`At a crest: spread ${variance.sqrt().arraySync().toFixed(2)} (truly 0.50)`);
