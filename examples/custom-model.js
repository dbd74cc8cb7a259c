// Defines a model of your own, fits it to a sine, and saves and loads it like any other.
import * as tf from '@tensorflow/tfjs';
import { cosineSchedule, init, Linear, Module, registerModule, train } from '@org/physics-nemo-ts';
import { loadModel, saveModel } from '@org/physics-nemo-ts/node';

class Curve extends Module {
  constructor({ width }) {
    super({ width });
    const first = { inFeatures: 1, outFeatures: width, initBias: 1 };
    this.hidden = this.addModule('hidden', new Linear(first));
    this.output = this.addModule('output', new Linear({ inFeatures: width, outFeatures: 1 }));
  }

  forward(x) {
    return tf.tidy(() => this.output.forward(this.hidden.forward(x).tanh()));
  }
}
registerModule(Curve);

await init();
const x = tf.linspace(-3, 3, 64).expandDims(1);
const curve = new Curve({ width: 32 });
await train({
  models: [curve],
  loss: () => tf.squaredDifference(curve.forward(x), x.sin()),
  steps: 600,
  learningRate: cosineSchedule({ peak: 0.03 }),
});

await saveModel(curve, 'runs/curve.mdlus');
const loaded = await loadModel('runs/curve.mdlus');
const [y] = await loaded.forward(tf.ones([1, 1])).data();
console.log(`sin(1) is about ${y.toFixed(2)}`);
