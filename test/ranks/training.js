// Trains in several ways, and prints the weights and records, for a comparison with one process.
// Usage: training.js [folder of checkpoints] [the step to stop at]
import assert from 'node:assert/strict';
import * as tf from '@tensorflow/tfjs';
import {
  DistributedAFNO,
  EDMLoss,
  EDMPrecond,
  fullyShard,
  MultiDiffusion,
  Rng,
  train,
  withRng,
} from '@org/physics-nemo-ts';
import { checkpointFolder, DistributedManager } from '@org/physics-nemo-ts/node';
import { manager, noise, rank, worldSize } from './setup.js';

const [folder, stop] = process.argv.slice(2);
const [STEPS, SIDE, WINDOW] = [6, 6, 4];
const tiles = new MultiDiffusion({ imgShape: [SIDE, SIDE], window: WINDOW });

/** Each rank starts from other weights and buffers, of which only rank 0's may count. */
const makeModel = () =>
  withRng(
    new Rng(rank),
    () =>
      new EDMPrecond({
        ...{ imgResolution: WINDOW, imgChannels: 1, modelType: 'SongUNet', modelChannels: 8 },
        ...{ channelMult: [1], numBlocks: 1, dropout: 0.3, embeddingType: 'fourier' },
      }),
  );
const imageOf = (rng) => Array.from({ length: SIDE * SIDE }, () => rng.next());

/** Where ranks hold parts of the weights, `probe` gives an output that stands for them. */
async function trained({ model = makeModel(), probe, ...options }) {
  const norms = [];
  const record = await train({
    models: [model],
    batch: (_, rng, rows) => rows.map((row) => imageOf(rng.fork(row))),
    loss: (images) =>
      tiles.onRandomWindows([tf.tensor(images).reshape([-1, 1, SIDE, SIDE])], (x) =>
        new EDMLoss().forward(model, x),
      ),
    steps: STEPS,
    clipNorm: 0.5,
    learningRate: 0.02,
    // With the usual epsilon, Adam would blow up the rounding in gradients that are truly 0.
    adam: { eps: 1e-4 },
    ema: { halfLife: 2 },
    onProgress: ({ gradientNorm }) => norms.push(gradientNorm),
    ...options,
  });
  const weights = (probe ? [probe(model)] : model.parameters()).flatMap((x) => [...x.dataSync()]);
  const largest = Float32Array.from(weights);
  manager.group().allReduce(largest, 'max');
  assert.ok(
    weights.every((x, i) => x === largest[i]),
    `rank ${rank} has weights of its own`,
  );
  const losses = record.trainingLoss.map(([, loss]) => loss);
  return {
    weights,
    losses,
    norms: norms.filter(Number.isFinite),
    counts: [record.steps, record.skippedSteps],
  };
}

/** Pairs of ranks split the model, and the pairs split the data. */
function modelParallel() {
  DistributedManager.createProcessSubgroup('model_parallel', 2 - (worldSize % 2));
  DistributedManager.createOrthogonalProcessGroup('data_parallel', 'model_parallel');
  const options = {
    inpShape: [SIDE, SIDE],
    inChannels: 1,
    patchSize: 2,
    embedDim: 8,
    depth: 1,
    numBlocks: 2,
  };
  const model = withRng(new Rng(0), () => new DistributedAFNO(options));
  return trained({
    model,
    batchSize: 3,
    loss(images) {
      const x = tf.tensor(images).reshape([-1, 1, SIDE, SIDE]);
      return tf.squaredDifference(model.forward(x), x);
    },
    probe: () => model.forward(noise([1, 1, SIDE, SIDE])),
  });
}

async function everyWay() {
  let logged = 0;
  const results = {
    uneven: await trained({
      batchSize: 5,
      accumulation: 2,
      loggers: [{ log: () => void logged++ }],
    }),
    empty: await trained({ batchSize: 1 }),
    // Twelve whole batches a step, however many ranks take them.
    whole: await trained({
      accumulation: 12 / worldSize,
      steps: 2,
      batch: (_, rng) => [imageOf(rng)],
    }),
    skipped: await trained({
      batchSize: 4,
      batch: (index, rng, rows) =>
        rows.map((row) => imageOf(rng.fork(row)).map((x) => (index === 2 && row === 3 ? NaN : x))),
    }),
  };
  results.sharded = await trained({
    model: fullyShard(makeModel()),
    batchSize: 3,
    probe: (model) => model.forward(noise([1, 1, WINDOW, WINDOW]), 1),
  });
  assert.equal(logged, rank === 0 ? STEPS : 0);
  assert.deepEqual(results.skipped.counts, [STEPS, 1]);
  // Ranks that went by their own clocks would wait for each other here, or end with other weights.
  const now = performance.now.bind(performance);
  performance.now = () => now() * (1 + rank);
  await trained({ batchSize: 4, steps: undefined, minutes: 0.003 });
  return { ...results, modelParallel: await modelParallel() };
}

/** With `stop`, the last rank alone aborts at that step. */
async function resumable() {
  const controller = new AbortController();
  const work = trained({
    batchSize: 5,
    accumulation: 2,
    checkpoints: checkpointFolder(folder),
    signal: controller.signal,
    onProgress({ step }) {
      assert.ok(stop || step > 3, 'it started afresh');
      if (step === Number(stop) && rank === worldSize - 1) controller.abort();
    },
  });
  return stop ? assert.rejects(work, /aborted/).then(() => null) : work;
}

const result = await (folder ? resumable() : everyWay());
if (rank === 0) console.log(JSON.stringify(result));
