import { readdirSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import {
  cosineSchedule,
  Linear,
  Module,
  Rng,
  SongUNet,
  stepDecaySchedule,
  train,
  TrainingError,
  withRng,
} from '../../src/index.js';
import { checkpointFolder } from '../../src/node.js';
import { scratchFolder } from '../support/files.js';
import { expectClose, expectNoLeak, noise, TINY_UNET } from '../support/tensors.js';

const scratch = scratchFolder();

class Point extends Module {
  at = this.addParameter('at', tf.tensor1d([1, -2]));
}

test("it takes the steps of TensorFlow.js's own Adam", async () => {
  const [ours, theirs] = [new Point(), new Point()];
  const loss = (point) => () => point.at.sub([3, 1]).pow(4).mean();
  await train({ models: [ours], loss: loss(ours), steps: 30, learningRate: 0.1 });
  const optimizer = tf.train.adam(0.1, 0.9, 0.999, 1e-8);
  for (let i = 0; i < 30; i++) optimizer.minimize(loss(theirs), false, [theirs.at]);
  expectClose(ours.at, theirs.at, 1e-4);
});

test('accumulating batches equals one larger batch', async () => {
  const targets = noise([6, 2]);
  const fit = async (accumulation) => {
    const [point, size] = [new Point(), 6 / accumulation];
    const batch = (index) => (index % accumulation) * size;
    const loss = (start) => targets.slice(start, size).sub(point.at).square();
    const record = await train({
      models: [point],
      batch,
      loss,
      accumulation,
      steps: 10,
      learningRate: 0.1,
      adam: { eps: 1 },
    });
    return [...point.at.dataSync(), record.trainingLoss[0][1]];
  };
  expectClose(await fit(3), await fit(1));
});

test('clipping scales the whole gradient to its limit, and weight decay is decoupled', async () => {
  const point = new Point();
  let norm;
  await train({
    models: [point],
    loss: () => point.at.mul([30, 40]).sum(),
    steps: 1,
    clipNorm: 5,
    learningRate: 0.1,
    adam: { eps: 1, weightDecay: 2 },
    onProgress: ({ gradientNorm }) => (norm = gradientNorm),
  });
  expect(norm).toBeCloseTo(50);
  // Adam's first step is the rate × g / (|g| + eps), with g = (3, 4).
  expectClose(point.at, [0.8 - 0.1 * (3 / 4), -1.6 - 0.1 * (4 / 5)]);
});

test('the moving average ramps up, is what validation sees, and is what remains', async () => {
  const point = new Point();
  let [expected, validated] = [1, undefined];
  await train({
    models: [point],
    loss: () => point.at.sum(),
    steps: 40,
    learningRate: 0.1,
    ema: { halfLife: 8, rampUp: 0.5 },
    validate: () => ((validated = [point.at.arraySync()[0], point.training]), 0),
    onProgress: ({ step }) => {
      expected += (1 - 0.5 ** (1 / Math.min(8, step / 2))) * (1 - 0.1 * step - expected);
    },
  });
  expect(point.at.arraySync()[0]).toBeCloseTo(expected, 4);
  expect(expected).toBeGreaterThan(-2.5); // well behind the last weight, -3
  expect(validated).toEqual([point.at.arraySync()[0], false]);
});

test('a step that is not finite is skipped and counted, and many in a row are an error', async () => {
  const point = new Point();
  const options = {
    models: [point],
    loss: (bad) => point.at.mul(bad ? NaN : 1),
    learningRate: 0.1,
  };
  const record = await train({ ...options, batch: (index) => index % 3 === 0, steps: 9 });
  expect(record).toMatchObject({ steps: 9, skippedSteps: 3 });
  expectClose(point.at, [0.4, -2.6]);
  await expectNoLeak(() =>
    expect(train({ ...options, batch: () => true, steps: 99 })).rejects.toThrow(TrainingError),
  );
});

test('frozen and unused parameters stay as they are', async () => {
  const points = [new Point(), new Point(), new Point()];
  points[1].at.trainable = false;
  await train({
    models: points,
    loss: () => points[0].at.add(points[1].at),
    steps: 2,
    adam: { weightDecay: 1 },
  });
  expect(points.map(({ at }) => at.arraySync()[0] === 1)).toEqual([false, true, true]);
});

test('minutes end a run, and a run needs some end', async () => {
  const point = new Point();
  const options = { models: [point], loss: () => point.at };
  expect((await train({ ...options, minutes: 0.001 })).seconds).toBeGreaterThanOrEqual(0.06);
  await expect(train(options)).rejects.toThrow(/give steps or minutes/);
  await expectNoLeak(() =>
    expect(train({ ...options, steps: 1, loss: () => point.at.square().size })).rejects.toThrow(
      /must return a tensor/,
    ),
  );
});

test('schedules', () => {
  const cosine = cosineSchedule({ peak: 1, floor: 0.2, warmupSteps: 3 });
  const rates = [
    [0, 0],
    [3, 0],
    [50, 0.5],
    [99, 1],
  ].map(([step, fraction]) => cosine({ step, fraction }));
  expectClose(rates, [0.25, 1, 0.6, 0.2]);
  const stepped = stepDecaySchedule({ peak: 1, decay: 0.5, every: 10 });
  expect([9, 10, 25].map((step) => stepped({ step, fraction: 0 }))).toEqual([1, 0.5, 0.25]);
});

describe('checkpoints', () => {
  function job(folder, extra = {}) {
    const net = withRng(
      new Rng(1),
      () => new SongUNet({ ...TINY_UNET, inChannels: 1, outChannels: 1 }),
    );
    const loss = (level) =>
      net
        .forward(noise([1, 1, 4, 6]), tf.tensor1d([level]))
        .sub(1)
        .square();
    const checkpoints = checkpointFolder(scratch(folder), { everySeconds: 0 });
    const done = train({
      models: [net],
      batch: (_, rng) => rng.next(),
      loss,
      steps: 8,
      ema: { halfLife: 4, rampUp: 1 },
      checkpoints,
      ...extra,
    });
    return done.then(() => net.parameters().map((p) => p.dataSync()));
  }

  test('an aborted run goes on to the same weights, to the bit', async () => {
    const controller = new AbortController();
    const onProgress = ({ step }) => step === 3 && controller.abort(new Error('stop'));
    await expect(job('broken', { signal: controller.signal, onProgress })).rejects.toThrow('stop');
    const steps = [];
    const resumed = await job('broken', { onProgress: ({ step }) => steps.push(step) });
    expect(steps).toEqual([4, 5, 6, 7, 8]);
    expect(resumed).toEqual(await job('whole'));
    expect(readdirSync(scratch('whole')).sort()).toEqual([
      'SongUNet.0.7.mdlus',
      'SongUNet.0.8.mdlus',
      'checkpoint.0.7.pt',
      'checkpoint.0.8.pt',
    ]);
  });
});

test('a loss that does not use the models is refused', async () => {
  const net = new Linear({ inFeatures: 1, outFeatures: 1 });
  const early = net.forward(tf.ones([1, 1]));
  await expect(train({ models: [net], loss: () => early, steps: 1 })).rejects.toThrow(
    /the loss does not depend on any parameter of models/,
  );
});
