// Trains an EDM diffusion model around a network of your own, and samples it. The data are
// one-pixel images of -1 or 1, whose mean, 0, is all that a regression could learn.
import * as tf from '@tensorflow/tfjs';
import {
  cosineSchedule,
  deterministicSampler,
  EDMLoss,
  EDMPreconditioner,
  init,
  Mlp,
  Module,
  Rng,
  train,
} from '@org/physics-nemo-ts';

class PixelNet extends Module {
  mlp = this.addModule('mlp', new Mlp({ inFeatures: 2, hiddenFeatures: [32, 32], outFeatures: 1 }));

  forward(x, noiseLabels) {
    return tf.tidy(() => {
      const pixels = x.reshape([-1]);
      const features = tf.stack([pixels, noiseLabels.broadcastTo(pixels.shape)], 1);
      return this.mlp.forward(features).reshape(x.shape);
    });
  }
}

await init();
const net = new EDMPreconditioner({ model: new PixelNet(), sigmaData: 1 });
const edm = new EDMLoss({ sigmaData: 1, pMean: -0.5 });
await train({
  models: [net],
  batch: (_, rng) => rng,
  loss: (rng) => edm.forward(net, rng.normal([256, 1, 1, 1]).sign()),
  steps: 300,
  learningRate: cosineSchedule({ peak: 0.03 }),
});

const samples = await deterministicSampler(net, new Rng(1).normal([1000, 1, 1, 1]));
const percentNear = (value) => samples.sub(value).abs().less(0.2).sum().arraySync() / 10;
console.log(`${percentNear(-1)}% of the samples are near -1, and ${percentNear(1)}% near 1`);
