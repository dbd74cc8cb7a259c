import * as tf from '@tensorflow/tfjs';
import { BufferPool } from '../../src/backend/simd/buffer-pool.js';
import { STOCK_KERNELS } from '../../src/backend/simd/register.js';
import { ArgumentError, init, Rng, SongUNet, train, withRng } from '../../src/index.js';
import { SIMD_BACKENDS } from '../support/backends.js';
import { expectSameAsStock, noise, randomise, TINY_UNET } from '../support/tensors.js';

describe.each(SIMD_BACKENDS)('%s', (backend) => {
  beforeEach(() => init({ backend }));

  /** Makes new tensors of the same size, which reuse whatever was freed. */
  const churn = (size) => tf.tidy(() => void [1, 2, 3, 4].map(() => tf.fill([size], -1)));

  test('an array from data() outlives its tensor', async () => {
    const x = tf.fill([100], 7);
    const values = await x.data();
    x.dispose();
    churn(100);
    expect([...values]).toEqual(new Array(100).fill(7));
  });

  test('a stock kernel that keeps a view of its input is safe from recycling', () => {
    const x = tf.fill([100], 7);
    const [complex, part] = [tf.complex(x, x), tf.stridedSlice(x, [10], [20], [1])];
    x.dispose();
    churn(100);
    expect(new Set([...tf.real(complex).dataSync(), ...part.dataSync()])).toEqual(new Set([7]));
  });

  test("users' own code runs on it, with other types, empty tensors and untuned kernels", () =>
    expectSameAsStock(
      (x) => [
        tf.add(tf.cast(tf.range(0, 6, 1, 'int32'), 'float32'), x),
        tf.sum(tf.greater(x, 0)),
        tf.cumsum(x),
        tf.gather(x, [4, 1]),
        tf.sum(tf.zeros([0, 3]), 0),
        tf.concat([tf.zeros([0]), x]),
        tf.matMul(tf.zeros([2, 0]), tf.zeros([0, 2])),
        tf.real(tf.spectral.rfft(x)),
      ],
      [[6]],
      { gradients: false },
    ));

  test('a mismatched product is refused, not read out of bounds', () => {
    expect(() => tf.matMul(tf.ones([2, 3]), tf.ones([4, 2]))).toThrow(/inner shapes/);
    expect(() => tf.add(tf.ones([2, 3]), tf.ones([4]))).toThrow(/broadcast/);
    expect(() => tf.slice(tf.ones([2]), [1], [5])).toThrow(/overflow/);
  });

  function smallProblem() {
    const options = {
      ...TINY_UNET,
      imgResolution: [16, 24],
      modelChannels: 16,
      inChannels: 4,
      outChannels: 2,
    };
    const net = randomise(new SongUNet(options));
    const [x, labels] = [noise([3, 4, 16, 24]), noise([3])];
    return { net, x, labels, loss: () => net.forward(x, labels).square().mean() };
  }

  test('results are the same to the bit with any number of threads, and in any batch', async () => {
    const { net, x, labels, loss } = smallProblem();
    const results = [];
    for (const threads of [1, 2, 5]) {
      await init({ backend, threads });
      const { grads } = withRng(new Rng(1), () => tf.variableGrads(loss, net.parameters()));
      results.push(Object.values(grads).map((gradient) => gradient.dataSync()));
    }
    expect(results[1]).toEqual(results[0]);
    expect(results[2]).toEqual(results[0]);
    const alone = net.eval().forward(x.slice(2), labels.slice(2));
    expect(alone.dataSync()).toEqual(net.forward(x, labels).slice(2).dataSync());
  });

  test('a training step runs no stock JavaScript kernel that computes anything', async () => {
    const { net, loss } = smallProblem();
    const { kernelNames } = await tf.profile(
      () => train({ models: [net], loss, steps: 1, ema: { halfLife: 5 } }) as never,
    );
    const stock = kernelNames.filter((name) => !(name in STOCK_KERNELS) && !/^Nemo/.test(name));
    // These relabel a tensor, or work on two numbers: the loss and the gradient's length.
    expect(stock.sort()).toEqual(['Cast', 'Identity', 'IsFinite', 'Pack', 'Reshape', 'Select']);
  });

  test('tensor count and memory stay flat over 200 steps', async () => {
    const { net, loss } = smallProblem();
    const { host } = tf.backend() as never;
    const allocate = host.allocate.bind(host);
    let allocated = 0;
    host.allocate = (size) => ((allocated += size), allocate(size));
    const samples = [];
    const onProgress = () => samples.push({ ...tf.memory(), allocated });
    const before = tf.memory().numTensors;
    await train({
      models: [net],
      loss,
      steps: 210,
      accumulation: 1,
      ema: { halfLife: 5 },
      onProgress,
    });

    expect(tf.memory().numTensors).toBe(before);
    for (const key of ['numTensors', 'numBytes', 'allocated'])
      expect(samples[209][key]).toBe(samples[9][key]);
  });
});

test('the pool reuses arrays, and lets go of those that stay idle', () => {
  const pool = new BufferPool((size) => new Float32Array(size));
  const first = pool.take(1000);
  pool.release(first);
  const second = pool.take(1001);
  expect([second.buffer === first.buffer, second.length]).toEqual([true, 1001]);
  pool.release(second);
  for (let i = 0; i < 110_000; i++) pool.release(pool.take(4));
  expect(pool.take(1000).buffer).not.toBe(first.buffer);
});

test('init reports what it started, and refuses what it does not know', async () => {
  expect(await init({ threads: 3 })).toMatchObject({ backend: SIMD_BACKENDS[0], threads: 3 });
  expect(await init({ backend: 'cpu' })).toEqual({ backend: 'cpu', threads: 1, vectorWidth: 1 });
  expect(tf.getBackend()).toBe('cpu');
  await expect(init({ backend: 'gpu' })).rejects.toThrow(
    /backend must be one of .*"native", .*but is "gpu"/,
  );
  await expect(init({ threads: 0 })).rejects.toThrow(ArgumentError);
});
