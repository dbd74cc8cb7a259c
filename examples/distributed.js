// Fits a sine on any number of ranks, each with its rows of the batch and its share of the weights.
// Usage: mpirun -np 2 node examples/distributed.js. One process, with no MPI, gives the same fit.
import * as tf from '@tensorflow/tfjs';
import { cosineSchedule, FullyConnected, fullyShard, init, train } from '@org/physics-nemo-ts';
import { DistributedManager } from '@org/physics-nemo-ts/node';

const { rank, worldSize } = DistributedManager.initialize();
await init();
const net = new FullyConnected({ inFeatures: 1, outFeatures: 1, layerSize: 16, numLayers: 2 });
fullyShard(net); // Without this, every rank holds all the weights.

await train({
  models: [net],
  batchSize: 32,
  batch: (_, rng, rows) => rows.map((row) => [3 * rng.fork(row).next()]),
  loss: (x) => tf.squaredDifference(net.forward(tf.tensor(x)), tf.sin(x)),
  steps: 150,
  learningRate: cosineSchedule({ peak: 0.05 }),
});

// The weights are gathered as they are used, so every rank must run the model.
const [y] = await net.forward(tf.ones([1, 1])).data();
if (rank === 0) console.log(`On ${worldSize} rank(s), sin(1) is about ${y.toFixed(3)}`);
