// Trains a small U-Net to take the noise out of images of waves.
import * as tf from '@tensorflow/tfjs';
import { cosineSchedule, init, rmse, Rng, SongUNet, train } from '@org/physics-nemo-ts';

await init();
const net = new SongUNet({
  imgResolution: 16,
  inChannels: 1,
  outChannels: 1,
  modelChannels: 16,
  channelMult: [1, 1],
  numBlocks: 1,
  attnResolutions: [],
  bottleneckAttention: false,
  embeddingType: 'zero', // a plain U-Net, which ignores the noise level
  dropout: 0,
});
const denoise = (images) => net.forward(images, tf.zeros([1]));

/** Waves of random phase, `[count, 1, 16, 16]`, without noise and with it. */
function draw(rng, count) {
  const x = tf.range(0, 16).div(3);
  const phase = rng.uniform([count, 1, 1, 1]).mul(2 * Math.PI);
  const clean = x.add(x.expandDims(1)).add(phase).sin();
  return { clean, noisy: clean.add(rng.normal(clean.shape).mul(0.5)) };
}

await train({
  models: [net],
  batch: (_, rng) => rng,
  loss(rng) {
    const { clean, noisy } = draw(rng, 2);
    return tf.squaredDifference(denoise(noisy), clean);
  },
  steps: 40,
  learningRate: cosineSchedule({ peak: 0.01 }),
});

const { clean, noisy } = draw(new Rng(1), 16);
const error = (images) => rmse(images, clean).arraySync().toFixed(2);
console.log(`RMSE ${error(noisy)} with the noise, and ${error(denoise(noisy))} after the U-Net`);
