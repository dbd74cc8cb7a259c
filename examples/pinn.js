// A physics-informed network solves Poisson's equation on the square [-1, 1]², with u = 0 on the
// edge. It sees the equation alone: the exact solution only measures the error.
import * as tf from '@tensorflow/tfjs';
import {
  cosineSchedule,
  FullyConnected,
  init,
  PointDerivatives,
  poissonResidual,
  Rng,
  train,
} from '@org/physics-nemo-ts';

await init();
const net = new FullyConnected({
  inFeatures: 2,
  outFeatures: 1,
  layerSize: 32,
  numLayers: 2,
  activationFn: 'tanh',
});

// The factor (1 − x²)(1 − y²) meets the boundary condition whatever the weights are.
function field(points) {
  const [x, y] = tf.split(tf.sub(1, points.square()), 2, 1);
  return net.forward(points).mul(x).mul(y);
}

function exact(points) {
  const [x, y] = tf.split(points.mul(Math.PI), 2, 1);
  return x.sin().mul(y.div(2).cos());
}
const source = (points) => exact(points).mul(-1.25 * Math.PI ** 2);

const rng = new Rng(0);
const draw = (count) =>
  tf.tensor(
    Float32Array.from({ length: 2 * count }, () => 2 * rng.next() - 1),
    [count, 2],
  );

await train({
  models: [net],
  loss: () => poissonResidual(new PointDerivatives(draw(128)), { field, source }).square(),
  steps: 500,
  learningRate: cosineSchedule({ peak: 0.02 }),
});

const points = draw(10000);
const error = field(points).sub(exact(points)).norm().div(exact(points).norm());
console.log(`Relative L2 error: ${(100 * (await error.data())[0]).toFixed(3)}%`);
