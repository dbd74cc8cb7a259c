// Fully sharded models against whole ones. Each rank also works out what one process would.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import * as nemo from '@org/physics-nemo-ts';
import { checkpointFolder, DistributedManager } from '@org/physics-nemo-ts/node';
import { assertClose, manager, noise, rank, worldSize } from './setup.js';

const { Adam, Ema, fullyShard, FullyConnected, Linear, Module, Rng, withRng } = nemo;
const world = manager.group();
const seeded = (make, seed = 0) => withRng(new Rng(seed), make);
const joined = (tensors) => tf.concat(tensors.map((x) => x.flatten()));

/** Uneven on 2, 3 and 4 ranks. */
const BATCH = 5;
const cut = (total, at) => at * Math.floor(total / worldSize) + Math.min(at, total % worldSize);
const own = (x) =>
  x.slice(cut(x.shape[0], rank), cut(x.shape[0], rank + 1) - cut(x.shape[0], rank));

/** Has a shared layer, an unused one, a frozen one and a scalar, and holds weights in a closure. */
class Unusual extends Module {
  constructor() {
    super();
    this.first = this.addModule('first', new Linear({ inFeatures: 3, outFeatures: 3 }));
    this.addModule('again', this.first);
    this.addModule('unused', new Linear({ inFeatures: 1, outFeatures: 1 }));
    const gain = this.addParameter('gain', tf.scalar(0.7));
    const frozen = this.addParameter('frozen', noise([3], 5), false);
    this.finish = (h) => h.mul(gain).add(frozen).mul(frozen.arraySync()[0]);
  }

  decode(x) {
    const { weight } = this.first;
    const tied = weight.transpose().div(weight.square().sum().sqrt()).mul(x.mean()).exp();
    const h = this.first.forward(this.first.forward(x).tanh());
    return this.finish(h.matMul(tf.concat([tied, weight], 1).slice([0, 1], [3, 3])));
  }
}

const unet = {
  imgResolution: 8,
  modelChannels: 8,
  channelMult: [1, 2],
  numBlocks: 1,
  attnResolutions: [4],
};
const mlp = (options) =>
  new FullyConnected({ inFeatures: 3, outFeatures: 1, layerSize: 7, numLayers: 2, ...options });
const graph = {
  meshLevel: 1,
  inputRes: [6, 8],
  inputDimGridNodes: 2,
  outputDimGridNodes: 2,
  hiddenDim: 8,
  processorLayers: 3,
};
const sigma = (x) => x.abs().mean([1, 2, 3]);
const forward = (net, x) => net.forward(x);
const cases = {
  FullyConnected: [mlp, [3]],
  'normed weights': [() => mlp({ weightNorm: true, adaptiveActivations: true }), [3]],
  'second derivatives': [
    () => mlp({ activationFn: 'tanh' }),
    [3],
    (net, x) =>
      tf.grad((p) =>
        tf
          .grad((q) => net.forward(q))(p)
          .square(),
      )(x),
  ],
  Unusual: [() => new Unusual(), [3], (net, x) => net.decode(x)],
  'recomputed SongUNet': [
    () =>
      new nemo.SongUNet({
        ...unet,
        inChannels: 2,
        outChannels: 2,
        checkpointLevel: 1,
        dropout: 0.3,
      }),
    [2, 8, 8],
    (net, x) => net.forward(x, sigma(x)),
  ],
  EDMPrecondSuperResolution: [
    () =>
      new nemo.EDMPrecondSuperResolution({
        ...unet,
        imgInChannels: 6,
        imgOutChannels: 2,
        gridtype: 'learnable',
      }),
    [2, 8, 8],
    (net, x) => net.forward(x, x.square(), sigma(x)),
  ],
  AFNO: [
    () =>
      new nemo.AFNO({
        inpShape: [8, 8],
        inChannels: 2,
        outChannels: 2,
        patchSize: [2, 2],
        embedDim: 8,
        depth: 2,
        numBlocks: 2,
      }),
    [2, 8, 8],
  ],
  FNO: [
    () =>
      new nemo.FNO({
        inChannels: 2,
        outChannels: 2,
        dimension: 2,
        latentChannels: 4,
        numFnoLayers: 2,
        numFnoModes: 2,
        padding: 0,
      }),
    [2, 8, 8],
  ],
  'recomputed GraphCastNet': [
    () => new nemo.GraphCastNet({ ...graph, doConcatTrick: true, recomputeActivation: true }),
    [2, 6, 8],
  ],
  GraphCastNet: [() => new nemo.GraphCastNet(graph), [2, 6, 8]],
};

/** With noise on the weights, since some layers start at 0 and would stop the gradients. */
function build(make, seed = 0) {
  const net = seeded(make, seed);
  tf.tidy(() => net.parameters().forEach((p, i) => p.assign(p.add(noise(p.shape, i).mul(0.1)))));
  return net;
}

// Three ranks give both uneven and empty shares.
for (const [name, [make, shape, apply = forward]] of worldSize === 3 ? Object.entries(cases) : []) {
  const [whole, sharded] = [build(make), fullyShard(build(make, rank))];
  const x = own(noise([BATCH, ...shape]));
  const output = (net) => seeded(() => apply(net, x), rank);
  const gradients = (net) => {
    const trainable = net.parameters().filter((p) => p.trainable);
    const { grads } = tf.variableGrads(() => output(net).sub(1).square().sum(), trainable);
    return trainable.flatMap((p) => grads[p.name] ?? []);
  };
  const expected = gradients(whole).map((gradient) => {
    const values = gradient.dataSync().slice();
    world.allReduce(values);
    return own(tf.tensor1d(values));
  });
  assertClose(output(sharded), output(whole), name);
  const before = tf.memory().numTensors;
  tf.tidy(() => assertClose(joined(gradients(sharded)), joined(expected), `${name}'s gradient`));
  if (apply === forward) sharded.forward(x).dispose();
  assert.equal(tf.memory().numTensors, before, `${name} leaves tensors`);
}

// A loop of one's own, with the same total batch.
for (const name of ['FullyConnected', 'AFNO', 'GraphCastNet']) {
  const [make, shape, apply = forward] = cases[name];
  const [whole, sharded] = [
    [build(make), (x) => x],
    [fullyShard(build(make)), own],
  ].map(([net, take]) => {
    const optimizer = new Adam(net.eval().parameters(), { learningRate: 0.01 });
    const ema = new Ema(net.parameters(), { halfLife: 2, rampUp: 1 });
    for (let step = 0; step < 3; step++) {
      const x = take(noise([BATCH, ...shape], step));
      const loss = () => apply(net, x).sub(1).square().sum().div(BATCH);
      tf.tidy(() => optimizer.step(tf.variableGrads(loss, net.parameters())));
      ema.update();
    }
    ema.swap();
    return apply(net, noise([2, ...shape], 9));
  });
  assertClose(sharded, whole, `the trained ${name}`, 1e-4);
}

// Through `train`, which is stopped halfway and resumes in a new model.
const alone = DistributedManager.createProcessSubgroup('alone', 1);
for (const name of [worldSize === 2 ? 'recomputed SongUNet' : 'FullyConnected']) {
  const [make, shape, apply = forward] = cases[name];
  const run = (net, options) =>
    nemo.train({
      models: [net],
      batchSize: BATCH,
      batch: (index, rng, rows) => ({ index, rows }),
      loss: ({ index, rows }) =>
        apply(net, noise([BATCH, ...shape], index).gather(rows))
          .sub(1)
          .square(),
      steps: 2,
      learningRate: 0.01,
      clipNorm: 0.5,
      ema: { halfLife: 2, rampUp: 1 },
      ...options,
    });
  const checkpoints = checkpointFolder(join(process.argv[2], name, `rank${rank}`));
  const [whole, sharded] = [build(make), fullyShard(build(make, 1))];
  const expected = await run(whole, { group: alone });
  await run(fullyShard(build(make)), { checkpoints, steps: 1 });
  const found = await run(sharded, { checkpoints });
  assert.equal(found.steps, expected.steps);
  const x = noise([2, ...shape], 9);
  assertClose(apply(sharded, x), apply(whole, x), `${name} after train`, 1e-4);
  assert.equal(existsSync(join(process.argv[2], name, `rank${rank}`)), rank === 0);
}

// Whole values go in, and come out of a layer's own fields.
{
  const before = tf.memory().numTensors;
  const [net, other] = [fullyShard(new Unusual()), seeded(() => new Unusual(), 3)];
  tf.tidy(() => {
    net.loadStateDict(other.stateDict());
    assert.deepEqual(net.first.weight.arraySync(), other.first.weight.arraySync());
    net.first.bias.assign(tf.tensor1d([1, 2, 3]));
    net.loadStateDict(net.stateDict());
    assert.deepEqual(net.first.bias.arraySync(), [1, 2, 3]);
    const misfit = new Map([...other.stateDict(), ['first.weight', tf.ones([3, 4])]]);
    assert.throws(() => net.loadStateDict(misfit), /first.weight is \[3, 4\], not \[3, 3\]/);
  });
  for (const model of [net, other]) model.dispose();
  assert.equal(tf.memory().numTensors, before);
}

// Mistakes are errors on every rank.
{
  const net = new Unusual();
  const early = new Adam(net.parameters());
  fullyShard(net);
  assert.throws(() => early.step({}), /after fullyShard/);
  const { bias } = net.first;
  assert.throws(() => tf.variableGrads(() => bias.sum(), [bias]), /Use parameters/);
  assert.throws(() => tf.neg(rank ? net.first.weight : net.first.bias), /same layers/);
  assert.throws(() => fullyShard(mlp({ layerSize: 4 + rank })), /different models/);
  assert.throws(() => fullyShard(nemo.markModuleAsShared(mlp())), /summed twice/);
  assert.throws(() => fullyShard(mlp(), { group: 2 }), nemo.ArgumentError);
}

console.log(`checked on ${worldSize}`);
