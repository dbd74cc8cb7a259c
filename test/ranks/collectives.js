// Each rank also does the whole computation alone, with stock ops, and compares values and gradients.
import assert from 'node:assert/strict';
import { availableParallelism } from 'node:os';
import * as tf from '@tensorflow/tfjs';
import * as nemo from '@org/physics-nemo-ts';
import { DistributedManager } from '@org/physics-nemo-ts/node';
import { assertClose, backend, manager, noise, rank, worldSize } from './setup.js';

const ranks = [...new Array(worldSize).keys()];
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const part = (x, sizes, r, axis = 1) =>
  x.slice(
    x.shape.map((_, d) => (d === axis ? sum(sizes.slice(0, r)) : 0)),
    x.shape.with(axis, sizes[r]),
  );
const score = (y, r) => y.mul(noise(y.shape, 100 + r)).sum();

/**
 * `input(whole, r)` and `output(whole, r)` are what rank r gives and gets. `counted` are the ranks whose
 * losses add up: all, or only one where every rank has the same loss.
 */
function check(name, whole, input, collective, output, counted = ranks) {
  const before = tf.memory().numTensors;
  const found = collective((whole = [whole, input(whole, rank)])[1]);
  assert.equal(
    tf.memory().numTensors - before,
    Number(whole[0] !== whole[1]) + 1,
    `${name} leaves tensors`,
  );
  const [all, own] = whole;
  assertClose(found, output(all, rank), name);
  const slope = tf.grad((x) => score(collective(x), counted === ranks ? rank : 0))(own);
  const expected = tf.grad((x) =>
    tf.addN(counted.map((r) => output(x, r)).flatMap((y, r) => (y.size > 0 ? [score(y, r)] : []))),
  )(all);
  assertClose(slope, input(expected, rank), `the gradient of ${name}`);
}

for (const sizes of [
  [3, 1, 4, 2],
  [0, 5, 0, 2],
  [4, 0, 1, 0],
].map((list) => list.slice(0, worldSize))) {
  const whole = noise([5, sum(sizes), 3]);
  const [own, last, dim] = [(x, r) => part(x, sizes, r), worldSize - 1, 1];
  const onlyOn = (holder) => (x, r) => (r === holder ? x : x.slice(0, [-1, 0, -1]));
  const rows = nemo.splitSizes(5, worldSize);
  check(
    'allGatherV',
    whole,
    own,
    (x) => nemo.allGatherV(x, sizes, { dim }),
    (x) => x,
  );
  check('gatherV', whole, own, (x) => nemo.gatherV(x, sizes, { dim, dst: last }), onlyOn(last));
  check(
    'scatterV',
    whole,
    onlyOn(last),
    (x) => nemo.scatterV(x, sizes, { dim: -2, src: last }),
    own,
  );
  check(
    'distributedTranspose',
    whole,
    own,
    (x) => nemo.distributedTranspose(x, 0, 1),
    (x, r) => part(x, rows, r, 0),
  );
  check(
    'gatherFromParallelRegion',
    whole,
    own,
    (x) => nemo.gatherFromParallelRegion(x, 1, sizes),
    (x) => x,
    [0],
  );

  const chosen = (from, to) =>
    Array.from(
      { length: sizes[from] && (from + 2 * to) % 4 },
      (_, i) => (i * i + to) % sizes[from],
    );
  const counts = ranks.map((from) => ranks.map((to) => chosen(from, to).length));
  const arriving = (to) =>
    ranks.flatMap((from) => chosen(from, to).map((i) => i + sum(sizes.slice(0, from))));
  check(
    'indexedAllToAllV',
    whole,
    own,
    (x) =>
      nemo.indexedAllToAllV(
        x,
        ranks.map((to) => chosen(rank, to)),
        counts,
        { dim },
      ),
    (x, r) => (arriving(r).length > 0 ? x.gather(arriving(r), 1) : onlyOn(-1)(x, r)),
  );

  // The Fourier transform by its definition.
  const [height, width] = [3, sum(sizes)];
  const modes = (width >> 1) + 1;
  const wave = (y, x, k, l, p) =>
    Math.cos(2 * Math.PI * ((k * y) / height + (l * x) / width) + (p * Math.PI) / 2) /
    Math.sqrt(height * width);
  const matrix = tf.buffer([height, width, height, modes, 2]);
  matrix.values.forEach((_, i) => (matrix.values[i] = wave(...matrix.indexToLoc(i))));
  const dft = matrix.toTensor().reshape([height * width, -1]);
  const copies = tf.tensor(Array.from({ length: modes }, (_, l) => [(2 * l) % width ? 2 : 1]));
  const bands = (x, r) => part(x, nemo.splitSizes(height, worldSize), r);
  const forward = (x, r) => bands(x.reshape([2, -1]).matMul(dft).reshape([2, height, modes, 2]), r);
  const inverse = (x, r) =>
    part(
      x.mul(copies).reshape([2, -1]).matMul(dft, false, true).reshape([2, height, width]),
      nemo.splitSizes(width, worldSize),
      r,
      2,
    );
  check(
    'distributedRfft2',
    noise([2, height, width]),
    (x, r) => part(x, sizes, r, 2),
    (x) => nemo.distributedRfft2(x),
    forward,
  );
  check(
    'distributedIrfft2',
    noise([2, height, modes, 2]),
    bands,
    (x) => nemo.distributedIrfft2(x, { width }),
    inverse,
  );
}

const [one, each] = [noise([2, 3]), noise([2, worldSize])];
const column = (x, r) => x.slice([0, r], [-1, 1]);
check(
  'copyToParallelRegion',
  one,
  (x) => x,
  (x) => nemo.copyToParallelRegion(x),
  (x) => x,
);
check(
  'scatterToParallelRegion',
  one,
  (x) => x,
  (x) => nemo.scatterToParallelRegion(x, 1),
  (x, r) => part(x, nemo.splitSizes(3, worldSize), r),
);
check(
  'reduceFromParallelRegion',
  each,
  column,
  (x) => nemo.reduceFromParallelRegion(x),
  (x) => x.sum(1, true),
  [0],
);
assert.equal(nemo.reduceLoss(rank), rank === 0 ? (worldSize - 1) / 2 : undefined);
assert.equal(nemo.reduceLoss(1, { dstRank: 1, mean: false }), rank === 1 ? worldSize : undefined);
assert.throws(
  () =>
    nemo.allGatherV(
      one,
      ranks.map(() => 5),
    ),
  /is 2 long, but sizes/,
);

// Two convolutions on bands of a field, which are thinner than their halo on some ranks, train as on the whole.
for (const [height, periodic] of [
  [11, false],
  [3, false],
  [5, true],
]) {
  const [x, target] = [noise([2, 2, height, 6]), noise([2, 2, height, 6], 1)];
  const [split, plain] = [0, 1].map(() =>
    nemo.withRng(new nemo.Rng(1), () =>
      [0, 1].map(() => new nemo.Conv2d({ inChannels: 2, outChannels: 2, kernel: 3 })),
    ),
  );
  const net =
    ([a, b]) =>
    (h) =>
      b.forward(a.forward(h).tanh());
  const wrapped = () => net(plain)(tf.concat([x, x, x], 2)).slice([0, 0, height], [-1, -1, height]);
  split.forEach((layer) => nemo.markModuleAsShared(layer));
  const losses = [
    () =>
      nemo.ShardTensor.scatter(x)
        .convolve(net(split), 2, { periodic })
        .map(tf.squaredDifference, nemo.ShardTensor.scatter(target))
        .mean(),
    () => tf.squaredDifference(periodic ? wrapped() : net(plain)(x), target).mean(),
  ];
  const weights = [split, plain].map((layers, i) => {
    const parameters = layers.flatMap((layer) => layer.parameters());
    const optimizer = tf.train.sgd(0.1);
    for (let step = 0; step < 5; step++) optimizer.minimize(losses[i], false, parameters);
    return tf.concat(parameters.map((p) => p.flatten()));
  });
  assertClose(...weights, `the weights after training on ${height} rows`, 1e-4);
  assertClose(nemo.ShardTensor.scatter(x).full(), x, 'a whole field', 0);
}

assert.equal(manager.localRank, rank);
assert.equal(backend.threads, Math.max(1, Math.floor(availableParallelism() / worldSize)));
assert.throws(() => DistributedManager.createProcessSubgroup('odd', 5), /must divide/);
assert.throws(() => manager.group('none'), /no process group "none"/);
if (worldSize % 2 === 0) {
  DistributedManager.createProcessSubgroup('model_parallel', 2);
  DistributedManager.createOrthogonalProcessGroup('data_parallel', 'model_parallel');
  const members = (group) =>
    nemo
      .allGatherV(tf.tensor([rank]), new Array(manager.groupSize(group)).fill(1), { group })
      .arraySync();
  assert.deepEqual(
    members('model_parallel'),
    ranks.filter((r) => r >> 1 === rank >> 1),
  );
  assert.deepEqual(
    members('data_parallel'),
    ranks.filter((r) => r % 2 === rank % 2),
  );
}
DistributedManager.cleanup();
if (rank === 0) console.log(`checked on ${worldSize}`);
