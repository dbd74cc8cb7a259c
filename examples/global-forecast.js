// Trains AFNO, the network of FourCastNet, on waves that drift east, and rolls a forecast out.
import * as tf from '@tensorflow/tfjs';
import { AFNO, cosineSchedule, GeometricL2Loss, init, Rng, train } from '@org/physics-nemo-ts';

await init();
const [height, width] = [8, 16];
const lat = tf.linspace(-1.2, 1.2, height).expandDims(1);
const lon = tf.range(0, width).mul((2 * Math.PI) / width);

/** The fields `[batch, 1, height, width]` of some phases, after some steps. */
const weather = (phase, step) =>
  lat.cos().mul(
    tf.sin(
      lon
        .mul(2)
        .add(phase)
        .sub(step / 2),
    ),
  );
const phases = (rng) => rng.uniform([8, 1, 1, 1]).mul(2 * Math.PI);

const net = new AFNO({
  inpShape: [height, width],
  inChannels: 1,
  outChannels: 1,
  patchSize: [2, 2],
  embedDim: 16,
  depth: 1,
  numBlocks: 1,
});
const sphere = new GeometricL2Loss({ latRange: [-69, 69], numLats: 8, numLatsCropped: 8 });
await train({
  models: [net],
  batch: (_, rng) => rng,
  loss(rng) {
    const phase = phases(rng);
    return sphere.forward(net.forward(weather(phase, 0)), weather(phase, 1));
  },
  steps: 100,
  learningRate: cosineSchedule({ peak: 0.02 }),
});

const phase = phases(new Rng(1));
const start = weather(phase, 0);
let forecast = start;
for (const step of [1, 2, 3]) {
  forecast = net.forward(forecast);
  const error = (field) =>
    sphere.forward(field, weather(phase, step)).sqrt().arraySync().toFixed(3);
  console.log(`Step ${step}: RMSE ${error(forecast)}, against ${error(start)} for persistence`);
}
