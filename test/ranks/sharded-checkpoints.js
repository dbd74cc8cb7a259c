// `save` trains for two steps and saves. `resume` goes on for two more. Both compare with one process.
import assert from 'node:assert/strict';
import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import * as nemo from '@org/physics-nemo-ts';
import {
  loadCheckpoint,
  loadModel,
  loadModelWeights,
  saveCheckpoint,
  saveModel,
} from '@org/physics-nemo-ts/node';
import { assertClose, noise, rank, worldSize } from './setup.js';

const { fullyShard } = nemo;
const [mode, scratch] = process.argv.slice(2);
// Only rank 0 is told where the files are.
const root = rank === 0 ? scratch : join(scratch, 'elsewhere');
const [folder, file] = [join(root, 'run'), join(root, 'net.mdlus')];

const make = (seed, layerSize = 7) =>
  nemo.withRng(
    new nemo.Rng(seed),
    () => new nemo.FullyConnected({ inFeatures: 3, outFeatures: 1, layerSize, numLayers: 2 }),
  );
const partsOf = (net) => ({
  models: [net],
  optimizer: new nemo.Adam(net.parameters(), { learningRate: 0.05 }),
  ema: new nemo.Ema(net.parameters(), { halfLife: 2, rampUp: 1 }),
});

function advance({ models: [net], optimizer, ema }, steps, [place, ranks] = [rank, worldSize]) {
  for (const step of steps) {
    const x = tf.split(noise([12, 3], step), ranks)[place];
    const loss = () => net.forward(x).sub(1).square().sum().div(12);
    optimizer.step(tf.variableGrads(loss, net.parameters()));
    ema.update();
  }
}

const probe = noise([6, 3], 9);
const assertAlike = (net, other, what) =>
  assertClose(net.forward(probe), other.forward(probe), what, 1e-4);
const alone = partsOf(make(0));
advance(alone, [0, 1], [0, 1]);

if (mode === 'save') {
  const parts = partsOf(fullyShard(make(0)));
  const [net] = parts.models;
  advance(parts, [0, 1]);
  await saveCheckpoint(folder, { ...parts, epoch: 2, metadata: { rank } });
  await saveModel(net, file);
  if (rank === 0) {
    assertAlike(await loadModel(file), alone.models[0], 'the saved model');
    await saveModel(make(0, 2), join(root, 'small.mdlus'));
    cpSync(folder, join(root, 'damaged'), { recursive: true });
    writeFileSync(join(root, 'damaged', 'checkpoint.0.2.pt'), 'cut short');
  }

  // What fails on rank 0 fails on all, and they are still in step afterwards.
  const damaged = join(root, 'damaged');
  await assert.rejects(loadCheckpoint(damaged, parts), nemo.FormatError);
  await assert.rejects(loadCheckpoint(folder, { ...parts, epoch: 7 }), nemo.DataError);
  await assert.rejects(saveCheckpoint(join(file, 'below'), parts), nemo.DataError);
  await assert.rejects(saveModel(net, join(file, 'below.mdlus')), nemo.DataError);
  await assert.rejects(loadModelWeights(net, join(root, 'none.mdlus')), nemo.DataError);
  await assert.rejects(
    loadModelWeights(net, join(root, 'small.mdlus')),
    /is \[2, 3\], not \[7, 3\]/,
  );
  assert.equal((await loadCheckpoint(join(root, 'none'), parts)).found, false);

  const notices = [];
  await saveCheckpoint(damaged, { ...parts, epoch: 1 });
  const { epoch } = await loadCheckpoint(damaged, {
    ...parts,
    onNotice: (text) => notices.push(text),
  });
  assert.deepEqual([epoch, notices.length], [1, rank === 0 ? 1 : 0]);
} else {
  for (const net of [make(1), fullyShard(make(1))]) {
    await loadModelWeights(net, file);
    assertAlike(net, alone.models[0], 'the loaded model');
  }
  const parts = partsOf(fullyShard(make(2)));
  const { epoch, metadata } = await loadCheckpoint(folder, parts);
  assert.deepEqual([epoch, metadata], [2, { rank: 0 }]);
  advance(parts, [2, 3]);
  advance(alone, [2, 3], [0, 1]);
  assertAlike(parts.models[0], alone.models[0], 'the resumed model');
  for (const { ema } of [parts, alone]) ema.swap();
  assertAlike(parts.models[0], alone.models[0], 'the resumed average');
}

assert.ok(!existsSync(join(scratch, 'elsewhere')));
console.log(`checked on ${worldSize}`);
