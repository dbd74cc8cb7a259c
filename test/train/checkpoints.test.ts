import * as fs from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import { readTorch, writeTorch } from '../../src/formats/torch.js';
import { readZip } from '../../src/formats/zip.js';
import { FullyConnected, Linear, Rng, ShapeError, train, withRng } from '../../src/index.js';
import { checkpointFolder } from '../../src/node.js';
import { Adam } from '../../src/train/adam.js';
import { loadCheckpoint, saveCheckpoint } from '../../src/train/checkpoints.js';
import { CosineAnnealingLR } from '../../src/train/cosine-annealing.js';
import { Ema } from '../../src/train/ema.js';
import { fixture, scratchFolder } from '../support/files.js';
import { expectNoLeak } from '../support/tensors.js';

const scratch = scratchFolder();
const list = (dir) => fs.readdirSync(dir).sort();
let folders = 0;
const newFolder = () => scratch(String(folders++));

function loop(seed = 0, outFeatures = 1) {
  const models = withRng(new Rng(seed), () => [
    new Linear({ inFeatures: 2, outFeatures: 3 }),
    new Linear({ inFeatures: 3, outFeatures }),
  ]);
  const parameters = models.flatMap((model) => model.parameters());
  const optimizer = new Adam(parameters, { learningRate: 0.1 / (1 + seed), weightDecay: 0.1 });
  const scheduler = new CosineAnnealingLR(optimizer, { tMax: 9 + seed });
  const [ema, rng] = [new Ema(parameters, { halfLife: 3, rampUp: 0.5 }), new Rng(seed)];
  const loss = () =>
    models[1]
      .forward(models[0].forward(rng.normal([4, 2])))
      .square()
      .mean();
  const step = () =>
    tf.tidy(() => {
      optimizer.step(tf.variableGrads(loss, parameters));
      scheduler.step();
      ema.update();
    });
  const values = () => [...parameters, ...ema.averages].map((x) => x.arraySync());
  return { parts: { models, optimizer, scheduler, ema, rng }, step, values };
}

/** A folder with epochs 1 and 2, and the values at each. */
async function twoEpochs() {
  const [dir, { parts, step, values }, at] = [newFolder(), loop(), []];
  for (const epoch of [1, 2]) {
    step();
    await saveCheckpoint(dir, { ...parts, epoch });
    at[epoch] = values();
  }
  return { dir, at };
}

function edit(file, change) {
  const root = readTorch(readZip(fs.readFileSync(file)));
  change(root, root.get('optimizer_state_dict').get('param_groups')[0]);
  fs.writeFileSync(file, writeTorch(root));
}

test('a loop of your own goes on to the same bits, and leaks nothing', async () => {
  const [dir, first, second] = [newFolder(), loop(), loop(1)];
  expect(await loadCheckpoint(dir, first.parts)).toEqual({ found: false, epoch: 0, metadata: {} });
  for (const { step } of [first, first, first, second]) step();
  const notes = { epoch: 3, metadata: { best: [0.5, { a: null }] }, position: { file: 'b', i: 7 } };
  await expectNoLeak(async () => {
    await saveCheckpoint(dir, { ...first.parts, ...notes });
    expect(await loadCheckpoint(dir, second.parts)).toEqual({ found: true, ...notes });
    for (const { step } of [first, first, second, second]) step();
  });
  expect(second.values()).toEqual(first.values());
  expect(list(dir)).toEqual(['Linear0.0.3.mdlus', 'Linear1.0.3.mdlus', 'checkpoint.0.3.pt']);
});

test('the released sample of such a loop opens', async () => {
  const [fresh, loaded] = [loop(), loop(1)];
  fresh.step();
  const dir = fixture('released/0.1/own-loop');
  expect(await loadCheckpoint(dir, loaded.parts)).toMatchObject({ epoch: 1, position: 4 });
  for (const { step } of [fresh, loaded]) step();
  expect(loaded.values().flat(2)).toEqual(
    fresh
      .values()
      .flat(2)
      .map((x) => expect.closeTo(x, 5)),
  );
});

test('without an epoch the files are numbered in turn, and keep prunes them', async () => {
  const dir = newFolder();
  for (let i = 0; i < 3; i++) await saveCheckpoint(dir, { rng: new Rng(i), keep: 2 });
  expect(list(dir)).toEqual(['checkpoint.0.1.pt', 'checkpoint.0.2.pt']);
  const rng = new Rng(9);
  await loadCheckpoint(dir, { rng, epoch: 1 });
  expect(rng.next()).toBe(new Rng(1).next());
  await expect(loadCheckpoint(dir, { epoch: 0 })).rejects.toThrow(/no checkpoint of epoch 0.*1, 2/);
});

test('whatever happens to a file of the newest, what loads is whole', async () => {
  const { dir: original, at } = await twoEpochs();
  const files = fc.constantFrom(...list(original).filter((name) => name.includes('.2.')));
  const harms = fc.constantFrom('flip', 'cut', 'remove');
  const property = fc.asyncProperty(files, harms, fc.nat(), async (name, harm, n) => {
    const [dir, { parts, values }, notices] = [newFolder(), loop(1), []];
    fs.cpSync(original, dir, { recursive: true });
    const bytes = fs.readFileSync(`${dir}/${name}`);
    bytes[n % bytes.length] ^= 0x10;
    if (harm === 'remove') fs.rmSync(`${dir}/${name}`);
    else
      fs.writeFileSync(
        `${dir}/${name}`,
        harm === 'cut' ? bytes.subarray(0, n % bytes.length) : bytes,
      );
    const { epoch } = await loadCheckpoint(dir, { ...parts, onNotice: (x) => notices.push(x) });
    expect(values()).toEqual(at[epoch]);
    // A zip has bytes, such as dates, that mean nothing.
    if (harm === 'flip' && epoch === 2) return;
    expect([epoch, notices]).toEqual([1, [expect.stringContaining(name)]]);
    expect(list(dir).filter((file) => /\.2\.\w+$/.test(file))).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test('if none is whole, that is an error every time', async () => {
  const { dir } = await twoEpochs();
  fs.truncateSync(`${dir}/Linear1.0.1.mdlus`, 99);
  fs.rmSync(`${dir}/checkpoint.0.2.pt`);
  for (let i = 0; i < 2; i++) {
    await expect(loadCheckpoint(dir, loop().parts)).rejects.toThrow(/No checkpoint in .* is whole/);
  }
});

test.each([
  ['a newer format', (root) => root.get('physics_nemo_ts').set('version', 2), /upgrade/],
  ['AMSGrad', (_, group) => group.set('amsgrad', true), /uses amsgrad/],
  ['another optimizer', (_, group) => group.delete('betas'), /state of Adam/],
  ['more parameters', (_, group) => group.get('params').push(4), /has 5 parameters/],
  ['no scheduler', (root) => root.delete('scheduler_state_dict'), /CosineAnnealingLR/],
])('%s is an error that changes nothing', async (_, change, message) => {
  const [{ dir }, { parts, values }] = [await twoEpochs(), loop(1)];
  edit(`${dir}/checkpoint.0.2.pt`, change);
  const before = [values(), list(dir), parts.optimizer.learningRate];
  await expect(loadCheckpoint(dir, parts)).rejects.toThrow(message);
  expect([values(), list(dir), parts.optimizer.learningRate]).toEqual(before);
});

test('if the second model has other shapes, the first stays as it was', async () => {
  const [{ dir }, { parts, values }] = [await twoEpochs(), loop(1, 2)];
  const before = values();
  await expect(loadCheckpoint(dir, { models: parts.models })).rejects.toThrow(ShapeError);
  expect(values()).toEqual(before);
});

test('a newer checkpoint of other classes is not taken for damaged', async () => {
  const [{ dir }, { models }] = [await twoEpochs(), loop().parts];
  await saveCheckpoint(dir, { models: [models[0]], epoch: 3 });
  await expect(loadCheckpoint(dir, { models })).rejects.toThrow(
    /of Linear, not of Linear0, Linear1/,
  );
  expect(list(dir)).toContain('checkpoint.0.3.pt');
});

test('a save that was killed is finished if it was whole, and else removed', async () => {
  const [{ dir, at }, { parts, values }] = [await twoEpochs(), loop(1)];
  for (const name of ['0.2.staged', '0.3.pt.1-0123abcd.partial'])
    fs.mkdirSync(`${dir}/checkpoint.${name}`);
  for (const name of ['Linear1.0.2.mdlus', 'checkpoint.0.2.pt']) {
    fs.renameSync(`${dir}/${name}`, `${dir}/checkpoint.0.2.staged/${name}`);
  }
  await loadCheckpoint(dir, parts);
  expect(values()).toEqual(at[2]);
  await saveCheckpoint(dir, { ...parts, epoch: 4, keep: 1 });
  expect(list(dir)).toEqual(['Linear0.0.4.mdlus', 'Linear1.0.4.mdlus', 'checkpoint.0.4.pt']);
});

test('mistakes are named', async () => {
  const { parts } = loop();
  const save = (options) => expect(saveCheckpoint(newFolder(), options)).rejects;
  await save({ metadata: { loss: tf.scalar(1) } }).toThrow(/metadata.loss cannot be saved/);
  await save({ optimizer: tf.train.adam() }).toThrow(/optimizer must be this library's Adam/);
  parts.ema.swap();
  await save(parts).toThrow(/Call ema.swap\(\) again/);
  expect(() => parts.optimizer.step({})).toThrow(/none of the gradients/);
  expect(() => (parts.optimizer.learningRate = NaN)).toThrow(/learningRate must be/);
});

describe('train', () => {
  function job(dir, { stopAt = 0, bad = false, onNotice = undefined } = {}) {
    const options = { inFeatures: 2, outFeatures: 1, layerSize: 2, numLayers: 1 };
    const net = withRng(new Rng(1), () => new FullyConnected(options));
    const controller = new AbortController();
    return train({
      models: [net],
      batch: (_, rng) => (bad ? NaN : rng.next()),
      loss: (x) =>
        net
          .forward(tf.fill([1, 2], x))
          .sub(1)
          .square(),
      steps: 30,
      checkpoints: checkpointFolder(dir, { everySeconds: stopAt ? 0 : 60, onNotice }),
      signal: controller.signal,
      onProgress: ({ step }) => step === stopAt && controller.abort(new Error('stop')),
    });
  }

  test('goes on from before a damaged checkpoint to the same record, and keeps good ones', async () => {
    const [dir, notices] = [newFolder(), []];
    await expect(job(dir, { stopAt: 5 })).rejects.toThrow('stop');
    fs.truncateSync(`${dir}/checkpoint.0.5.pt`, 999);
    const { trainingLoss } = await job(dir, { onNotice: (text) => notices.push(text) });
    expect(notices).toEqual([expect.stringMatching(/checkpoint 4 is used.*0.5.pt: .*truncated/)]);
    expect(trainingLoss).toEqual((await job(newFolder())).trainingLoss);
    expect(list(dir).filter((name) => name.startsWith('checkpoint'))).toEqual([
      'checkpoint.0.30.pt',
      'checkpoint.0.4.pt',
      'checkpoint.0.5.pt.damaged',
    ]);
  });

  test('remembers a streak of skipped steps', async () => {
    const dir = newFolder();
    await expect(job(dir, { stopAt: 8, bad: true })).rejects.toThrow('stop');
    await expect(job(dir, { bad: true })).rejects.toThrow(/stopped at step 25/);
  });
});
