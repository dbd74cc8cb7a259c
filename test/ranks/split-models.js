// Each rank also runs the unsplit model alone, and compares outputs, gradients and trained weights.
// Its arguments are a folder for files, and `every` to run every case.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import * as nemo from '@org/physics-nemo-ts';
import { DistributedManager, loadModelWeights, saveModel } from '@org/physics-nemo-ts/node';
import { manager, noise, rank, worldSize } from './setup.js';

const [folder, every] = process.argv.slice(2);
const TOLERANCE = 1e-4;
const seeded = (seed, make) => nemo.withRng(new nemo.Rng(seed), make);
const squares = (y, target) => (y.size > 0 ? y.sub(target).square() : y).sum().div(100);
const total = (count) => {
  const values = Float64Array.of(count);
  manager.group().allReduce(values);
  return values[0];
};

/** In plain loops, since it runs thousands of times. */
function close(found, expected, what) {
  assert.deepEqual(found.shape, expected.shape, what);
  const [values, truths] = [found.dataSync(), expected.dataSync()];
  const scale = truths.reduce((most, truth) => Math.max(most, Math.abs(truth)), 0);
  const agree = truths.every((truth, i) => Math.abs(values[i] - truth) <= TOLERANCE * scale);
  assert.ok(agree, `${what} is off on rank ${rank}`);
}

/** This rank's part of a whole tensor, along the one axis in which `like` is shorter. */
function partLike(whole, like) {
  const { size, rank: place } = manager.group('model_parallel');
  const axis = whole.shape.findIndex((length, d) => length !== like.shape[d]);
  return axis < 0 ? whole : tf.split(whole, size, axis)[place];
}

function compareWeights(split, alone, what, of = (parameter) => parameter) {
  const [own, whole] = [split, alone].map((model) => model.namedParameters());
  assert.deepEqual([...own.keys()], [...whole.keys()]);
  for (const [name, parameter] of own)
    close(of(parameter), partLike(of(whole.get(name)), parameter), `${what} of ${name}`);
}

/** `input` and `output` give what this rank has of a whole one. */
async function compare(
  what,
  split,
  alone,
  x,
  { input = (t) => t, output = (t) => t, steps = 0 } = {},
) {
  const expected = alone.forward(x);
  const [own, target] = [input(x), noise(expected.shape, 2)];
  const before = tf.memory().numTensors;
  const found = split.forward(own);
  assert.equal(tf.memory().numTensors - before, 1, `${what} leaves tensors`);
  close(found, output(expected), what);

  const losses = [
    (t = own) => squares(split.forward(t), output(target)),
    (t = x) => squares(alone.forward(t), target),
  ];
  if (own?.size > 0 || split.gridPoints?.length === 0)
    close(tf.grad(losses[0])(own), input(tf.grad(losses[1])(x)), `${what}: the input's gradient`);
  const models = [split, alone];
  const gradients = (i) => tf.variableGrads(losses[i], models[i].parameters()).grads;
  const all = { ...gradients(0), ...gradients(1) };
  compareWeights(split, alone, `${what}: the gradient`, ({ name }) => all[name]);

  if (!steps) return;
  // The ranks share each batch, since there is a group named `model_parallel`.
  for (const [i, model] of models.entries()) {
    const loss = () => losses[i]();
    await nemo.train({ models: [model], loss, steps, learningRate: 1e-3, clipNorm: 0.1 });
  }
  compareWeights(split, alone, `${what}: the trained value`);
}

/** How many values the matrix products and convolutions of a forward pass give. */
async function work(model, x) {
  const { kernels } = await tf.profile(() => model.forward(x));
  return kernels
    .filter(({ name }) => /Linear|MatMul/.test(name))
    .reduce((sum, { outputShapes }) => sum + tf.util.sizeFromShape(outputShapes[0]), 0);
}

/** Saves the model for the test to open alone, and loads that file into `fresh`. */
async function exchangeFiles(name, split, fresh, x, about) {
  const file = join(folder, `${name}.mdlus`);
  await saveModel(split, file);
  await loadModelWeights(fresh, file);
  const y = split.forward(x);
  close(fresh.forward(x), y, `${name} from its file`);
  if (rank === 0)
    console.log(JSON.stringify({ file, x: x.arraySync(), y: y.arraySync(), ...about }));
}

// AFNO. Only rank 0 has the seed of the unsplit model, and all must start from its weights.
const afno = {
  ...{ inpShape: [8, 12], inChannels: 12, outChannels: 12 },
  ...{ embedDim: 48, depth: 2, numBlocks: 12, sparsityThreshold: 0.001 },
};
const splitAfno = (options, seed = 5 + rank) =>
  seeded(seed, () => new nemo.DistributedAFNO({ ...afno, patchSize: 2, ...options }));
assert.throws(splitAfno, /no process group "model_parallel"/);
DistributedManager.createProcessSubgroup('model_parallel', worldSize);
assert.throws(() => splitAfno({ numBlocks: 1 }), /numBlocks is 1, but must be a multiple/);
assert.throws(() => splitAfno({ inChannels: 5, channelParallelInputs: true }), /inChannels is 5/);

const image = noise([2, 12, 8, 12], 1);
const channels = (x) => tf.split(x, worldSize, 1)[rank];
for (const [inputs, outputs] of [
  [worldSize !== 2, worldSize !== 3],
  [false, false],
]) {
  const split = splitAfno({ channelParallelInputs: inputs, channelParallelOutputs: outputs });
  const alone = seeded(5, () => new nemo.AFNO({ ...afno, patchSize: [2, 2] }));
  for (const [name, { size }] of split.namedParameters()) {
    const shares = /filter|fc1|fc2.weight/.test(name) ? worldSize : 1;
    assert.equal(size * shares, alone.namedParameters().get(name).size, name);
  }
  await compare(`AFNO ${inputs} ${outputs}`, split, alone, image, {
    input: inputs ? channels : undefined,
    output: outputs ? channels : undefined,
    steps: inputs || outputs ? 0 : 3,
  });
  if (!inputs && !outputs)
    await exchangeFiles('afno', split, splitAfno({}, 9), image, { afno: alone.options });
}

// GraphCast.
const cast = {
  ...{ meshLevel: 1, inputRes: [7, 10], inputDimGridNodes: 3, outputDimGridNodes: 3 },
  ...{ processorLayers: 3, hiddenDim: 8 },
};
const splitCast = (options, seed = 5 + rank) =>
  seeded(seed, () => new nemo.GraphCastNet({ ...cast, partitionSize: worldSize, ...options }));
assert.throws(() => splitCast({ partitionSize: 5 }), /partitionSize is 5, but the size of the job/);

const partitioned = { expectPartitionedInput: true, produceAggregatedOutput: false };
const onFirst = { globalFeaturesOnRank0: true, produceAggregatedOutputOnAllRanks: false };
// Two points leave some ranks with no grid, and most of the mesh with no edges from it.
const tiny = { inputRes: [1, 2], meshLevel: 0 };
const cases = [
  { batch: 2, steps: 3, saved: true },
  { network: { aggregation: 'mean', doConcatTrick: true }, partition: partitioned },
  { network: { recomputeActivation: true }, partition: onFirst, switches: { Model: true } },
  {
    partition: { globalFeaturesOnRank0: true },
    switches: { Encoder: true, Processor: 2, Decoder: true },
    batch: 3,
  },
  { network: tiny, batch: 2 },
  { network: { ...tiny, aggregation: 'mean', doConcatTrick: true }, partition: partitioned },
];
for (const useLatLonPartitioning of [false, true]) {
  for (const [i, { network, partition, switches, batch = 1, steps, saved }] of cases.entries()) {
    // The runs on 2, 3 and 4 ranks share out all cases but the first, to save time.
    if (i > 0 && !every && (i + Number(useLatLonPartitioning) + worldSize) % 3 > 0) continue;
    const what = `GraphCast ${i} by ${useLatLonPartitioning ? 'place' : 'number'}`;
    const split = splitCast({ ...network, ...partition, useLatLonPartitioning });
    const alone = seeded(5, () => new nemo.GraphCastNet({ ...cast, ...network }));
    assert.deepEqual(split.options, alone.options);
    for (const [part, value] of Object.entries(switches ?? {}))
      split[`setCheckpoint${part}`](value);
    const [height, width] = alone.options.inputRes;
    const x = noise([batch, 3, height, width], 1);
    assert.equal(total(split.gridPoints.length), height * width);
    assert.deepEqual(
      [...split.partOfGrid(tf.range(0, height * width).reshape([1, 1, height, width])).dataSync()],
      [...split.gridPoints],
    );

    const part = (t) => split.partOfGrid(t);
    const layout = new Map([
      [partitioned, { input: part, output: part }],
      [onFirst, { output: (t) => (rank === 0 ? t : t.slice(0, [-1, -1, 0, -1])) }],
    ]).get(partition);
    await compare(what, split, alone, x, { ...layout, steps });
    if (partition?.globalFeaturesOnRank0) {
      const [found, expected] = [rank === 0 ? x : undefined, x].map((t) => split.forward(t));
      close(found, expected, `${what} with no input on the other ranks`);
    }
    if (network?.inputRes) continue;

    // In a rollout, the gradient passes from one step's input to the output of the step before.
    const twice = (model, start, kept = (t) => t) =>
      tf.variableGrads(
        () => squares(model.forward(model.forward(start)), kept(x)),
        model.parameters(),
      ).grads;
    const all = { ...twice(split, layout?.input?.(x) ?? x, layout?.output), ...twice(alone, x) };
    compareWeights(split, alone, `${what}: the rollout's gradient`, ({ name }) => all[name]);
    if (!saved) continue;

    const [own, whole] = [await work(split, x), await work(alone, x)];
    assert.equal(total(own), whole, `${what}: the ranks do the work once between them`);
    assert.ok(own < (1.5 * whole) / worldSize, `${what}: rank ${rank} does ${own} of ${whole}`);
    await exchangeFiles(what, split, splitCast({ useLatLonPartitioning }, 9), x);
  }
}

// Two pairs of ranks: each pair splits the model, and takes one row of each batch.
if (worldSize === 4) {
  DistributedManager.cleanup();
  DistributedManager.initialize();
  DistributedManager.createProcessSubgroup('model_parallel', 2);
  DistributedManager.createOrthogonalProcessGroup('data_parallel', 'model_parallel');
  const pair = { partitionSize: 2, partitionGroupName: 'model_parallel' };
  for (const [split, make, x] of [
    [splitAfno({}, 5), () => new nemo.AFNO({ ...afno, patchSize: [2, 2] }), image],
    [splitCast(pair, 5), () => new nemo.GraphCastNet(cast), noise([2, 3, 7, 10], 1)],
  ]) {
    const alone = seeded(5, make);
    const loss = (model, rows) => model.forward(x.gather(rows)).sub(1).square();
    const settings = { steps: 2, learningRate: 1e-3, clipNorm: 0.1 };
    const inRows = { batchSize: 2, batch: (_index, _rng, rows) => rows };
    await nemo.train({
      ...settings,
      ...inRows,
      models: [split],
      loss: (rows) => loss(split, rows),
    });
    await nemo.train({ ...settings, models: [alone], loss: () => loss(alone, [0, 1]) });
    compareWeights(split, alone, 'in pairs: the trained value');
  }
}
