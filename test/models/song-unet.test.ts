import * as tf from '@tensorflow/tfjs';
import { Rng, SongUNet, SongUNetPosEmbd, withRng } from '../../src/index.js';
import { expectClose, expectNoLeak, noise, randomise, TINY_UNET } from '../support/tensors.js';

const options = { ...TINY_UNET, inChannels: 4, outChannels: 2 };

test('initial weights and dropout follow the seed', () => {
  const run = (seed) =>
    withRng(new Rng(seed), () =>
      new SongUNet(options).forward(noise([1, 4, 4, 6]), tf.ones([1])).dataSync(),
    );
  expect(run(1)).toEqual(run(1));
  expect(run(1)).not.toEqual(run(2));
});

test('dropout acts in training mode only', () => {
  const net = randomise(new SongUNet({ ...options, dropout: 0.5 }));
  const run = () => net.forward(noise([1, 4, 4, 6]), tf.ones([1])).dataSync();
  expect(run()).not.toEqual(run());
  net.eval();
  expect(run()).toEqual(run());
});

test('label dropout hides the labels of about that share of samples', () => {
  const net = randomise(new SongUNet({ ...options, labelDim: 1, labelDropout: 0.25, dropout: 0 }));
  const run = (label) =>
    net.forward(tf.ones([200, 4, 4, 6]), tf.ones([1]), tf.fill([200, 1], label));
  const hidden = run(1).equal(run(0)).all([1, 2, 3]).sum().arraySync();
  expect(Math.abs(hidden - 50)).toBeLessThan(20);
});

test('checkpointLevel gives the same gradients, with dropout too', async () => {
  const [x, labels] = [noise([2, 4, 8, 12]), noise([2])];
  const gradients = async (checkpointLevel) => {
    const net = randomise(new SongUNet({ ...options, imgResolution: [8, 12], checkpointLevel }));
    const run = () =>
      withRng(new Rng(1), () =>
        tf.variableGrads(() => net.forward(x, labels).square().sum(), net.parameters()),
      );
    await expectNoLeak(run);
    const { result, kernelNames, kernels } = await tf.profile(run);
    expect(kernelNames).toContain('NemoDropout');
    const convolutions = kernels.filter(({ name }) => name === 'NemoConv').length;
    return { values: tf.concat(Object.values(result.grads).map((g) => g.flatten())), convolutions };
  };
  const [plain, one, both] = [await gradients(0), await gradients(1), await gradients(2)];
  expectClose(one.values, plain.values);
  expectClose(both.values, plain.values);
  expect(plain.convolutions).toBeLessThan(one.convolutions);
  expect(one.convolutions).toBeLessThan(both.convolutions);
});

test('globalIndex and embeddingSelector place a window alike', () => {
  const net = randomise(
    new SongUNetPosEmbd({ ...options, imgResolution: [8, 12], inChannels: 6 }),
  ).eval();
  const [x, labels] = [noise([2, 2, 4, 6]), noise([2])];
  const [columns, rows] = tf.meshgrid(tf.range(5, 11), tf.range(2, 6));
  const index = tf.stack([rows, columns]).expandDims(0);
  const selector = (grid) => grid.slice([0, 2, 5], [4, 4, 6]).expandDims(0).tile([2, 1, 1, 1]);
  expectClose(
    net.forward(x, labels, undefined, index),
    net.forward(x, labels, undefined, undefined, selector),
    0,
  );
  expect(() => net.forward(x, labels)).toThrow(
    /x without globalIndex has shape \[2, 2, 4, 6\].*8, 12/,
  );
});

test('bad input is refused with the remedy, and leaves nothing behind', async () => {
  const net = new SongUNet({ ...options, labelDim: 3 });
  const [label, good, few, odd] = [[1], [2, 4, 4, 6], [2, 3, 4, 6], [2, 4, 5, 6]].map((shape) =>
    tf.ones(shape),
  );
  await expectNoLeak(() => {
    expect(() => net.forward(few, label)).toThrow(
      'SongUNet: x has 3 channels (shape [2, 3, 4, 6]), but inChannels is 4.',
    );
    expect(() => net.forward(odd, label)).toThrow(/multiples of 2, such as 6×6/);
    expect(() => net.forward(good)).toThrow(
      /noiseLabels is undefined, but must be a tensor \[2 or 1\]/,
    );
    expect(() => net.forward(good, label)).toThrow(/classLabels is undefined/);
  });
  expect(() => new SongUNet({ ...options, encoderType: 'deep' })).toThrow(
    /one of "standard", "skip", "residual"/,
  );
  expect(() => new SongUNetPosEmbd({ ...options, nGridChannels: 3 })).toThrow(/a multiple of 4/);
  expect(() => new SongUNetPosEmbd(options)).toThrow(/inChannels \(4\) must count/);
});
