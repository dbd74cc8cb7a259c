import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { toTensor } from '../../src/checkpoint/tensors.js';
import { readSafetensors } from '../../src/formats/safetensors.js';
import { FullyConnected, train } from '../../src/index.js';
import { checkpointFolder } from '../../src/node.js';
import { Adam } from '../../src/train/adam.js';
import { loadCheckpoint, saveCheckpoint } from '../../src/train/checkpoints.js';
import { CosineAnnealingLR } from '../../src/train/cosine-annealing.js';
import { range, scratchFolder, shared } from '../support/files.js';
import { peer } from '../support/processes.js';
import { expectClose } from '../support/tensors.js';

const scratch = scratchFolder();
const reference = shared('parity/functions/checkpoint_training');
const { arrays } = readSafetensors(readFileSync(`${reference}/tensors.safetensors`));
const tensor = (name) => toTensor(arrays.get(name));

function loop(adam = {}) {
  const net = new FullyConnected({ inFeatures: 3, outFeatures: 2, layerSize: 5, numLayers: 2 });
  const optimizer = new Adam(net.parameters(), adam);
  const scheduler = new CosineAnnealingLR(optimizer, { tMax: 7, etaMin: 0.002 });
  const loss = () => net.forward(tensor('in.x')).sub(tensor('in.y')).square().mean();
  const losses = (count) =>
    range(count).map(() => {
      const { value, grads } = tf.variableGrads(loss, net.parameters());
      optimizer.step(grads);
      scheduler.step();
      return value.arraySync();
    });
  return { net, parts: { models: [net], optimizer, scheduler }, loss, losses };
}

test("PhysicsNeMo's checkpoint resumes to its losses and weights", async () => {
  const { net, parts, losses } = loop();
  const loaded = await loadCheckpoint(reference, parts);
  expect(loaded).toMatchObject({ epoch: 3, metadata: { tag: 'example' } });
  expectClose(tf.tensor(losses(2)), tensor('out.losses'));
  for (const [name, value] of net.namedParameters()) expectClose(value, tensor(`out.${name}`));
});

describe('with PhysicsNeMo itself', () => {
  let expected, theirs;
  beforeAll(async () => {
    const { parts, losses } = loop({ learningRate: 0.05, betas: [0.8, 0.95], weightDecay: 0.3 });
    losses(3);
    await saveCheckpoint(scratch('ours'), { ...parts, epoch: 3, metadata: { best: [0.5, 'a'] } });
    expected = losses(4);
    const data = JSON.stringify(['in.x', 'in.y'].map((name) => tensor(name).arraySync()));
    theirs = peer('resume_training.py', scratch(), data);
  }, 120_000);

  test('it resumes ours, with the scheduler', () => {
    expect(theirs.ours).toMatchObject({ epoch: 3, metadata: { best: [0.5, 'a'] } });
    expectClose(theirs.ours.losses, expected);
  });

  test.each([
    ['coupled', 0],
    ['filtered', 3],
  ])('train goes on from its checkpoint with a frozen weight: %s', async (name, epoch) => {
    const [{ net, loss }, losses, notices] = [loop(), [], []];
    net.parameters()[0].trainable = false;
    await train({
      models: [net],
      loss,
      steps: epoch + 4,
      learningRate: 0.02,
      ema: { halfLife: 2 },
      checkpoints: checkpointFolder(scratch(name), { onNotice: (text) => notices.push(text) }),
      onProgress: (now) => losses.push(now.loss),
    });
    expectClose(losses, theirs[name]);
    expect(notices).toEqual([expect.stringMatching(/holds no ema/)]);
  });
});
