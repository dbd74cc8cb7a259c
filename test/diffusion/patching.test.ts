import * as tf from '@tensorflow/tfjs';
import fc from 'fast-check';
import * as nemo from '../../src/index.js';
import { expectClose, expectNoLeak, noise, randomise, TINY_UNET } from '../support/tensors.js';

const { GridPatching2D, MultiDiffusion, RandomPatching2D, Rng } = nemo;

const pointwise = (x, condition, sigma) =>
  x.div(sigma.square().add(1)).add(condition.slice([0, 0], [-1, 1]).tanh());
const denoiserNet = {
  getSigmaMax: () => 1,
  forward: (x, sigma, condition) => pointwise(x, condition, sigma),
};
const encoderNet = { forward: (x) => x.square() };

const SAMPLERS = {
  deterministic: (wrap, x, low) =>
    nemo.deterministicSampler(wrap({ forward: pointwise }), x, low, { numSteps: 3 }),
  stochastic: (wrap, x, low) =>
    nemo.stochasticSampler(wrap({ forward: pointwise }), x, low, {
      numSteps: 3,
      sChurn: 1,
      sigmaMax: 5,
      rng: new Rng(1),
    }),
  sfm: (wrap, _, low) =>
    nemo.sfmEulerSampler({ denoiserNet: wrap(denoiserNet), encoderNet: wrap(encoderNet) }, low, {
      numSteps: 3,
      rng: new Rng(1),
    }),
};

const axis = fc.integer({ min: 1, max: 9 }).chain((window) =>
  fc.record({
    window: fc.constant(window),
    stride: fc.integer({ min: 1, max: window }),
    length: fc.integer({ min: 2, max: 15 }),
  }),
);

test.each(Object.entries(SAMPLERS))(
  'with a pointwise denoiser, the %s sampler gives the same through any windows',
  (_, sample) =>
    fc.assert(
      fc.asyncProperty(
        fc.tuple(axis, axis),
        fc.integer({ min: 1, max: 3 }),
        async (axes, windowsPerCall) => {
          const [imgShape, window, stride] = ['length', 'window', 'stride'].map((key) =>
            axes.map((one) => one[key]),
          );
          const tiles = new MultiDiffusion({ imgShape, window, stride, windowsPerCall });
          const [x, low] = [0, 1].map((seed) => noise([2, 1, ...imgShape], seed));
          expectClose(
            await sample((net) => tiles.wrap(net), x, low),
            await sample((net) => net, x, low),
            1e-4,
          );
        },
      ),
      { numRuns: 10 },
    ),
);

test.each([nemo.deterministicSampler, nemo.stochasticSampler])(
  "%p takes PhysicsNeMo's grid patching too",
  async (sampler) => {
    const patching = new GridPatching2D({
      imgShape: [7, 11],
      patchShape: [6, 5],
      overlapPix: 1,
      boundaryPix: 1,
    });
    const run = (options) =>
      sampler({ forward: pointwise }, noise([2, 1, 7, 11]), noise([2, 1, 7, 11], 1), {
        numSteps: 3,
        sigmaMax: 5,
        ...options,
      });
    expectClose(await run({ patching }), await run({}));
  },
);

test('fuse undoes apply, and globalIndex says where each cell came from', () => {
  const ramp = tf.range(0, 7).mul(100).expandDims(1).add(tf.range(0, 11)).reshape([1, 1, 7, 11]);
  const sizes = { imgShape: [7, 11], patchShape: [6, 5] };
  const grid = new GridPatching2D({ ...sizes, overlapPix: 2, boundaryPix: 1 });
  expectClose(grid.fuse(grid.apply(ramp), 1), ramp);
  for (const patching of [grid, new RandomPatching2D({ ...sizes, patchNum: 4 })]) {
    const [rows, columns] = tf.split(patching.globalIndex(), 2, 1);
    expectClose(rows.mul(100).add(columns), patching.apply(ramp), 0);
  }
});

describe('each window gets the position channels of its place', () => {
  const imgShape = [8, 12];
  // This network returns its own position channels, which for `test` are the row and the column.
  class Positions extends nemo.SongUNetPosEmbd {
    constructor() {
      super({
        ...TINY_UNET,
        imgResolution: imgShape,
        inChannels: 4,
        outChannels: 2,
        gridtype: 'test',
        nGridChannels: 2,
      });
    }
    run(x) {
      return x.slice([0, 2]);
    }
  }
  const indices = () =>
    tf
      .stack(tf.meshgrid(tf.range(0, 8), tf.range(0, 12), { indexing: 'ij' }))
      .expandDims(0)
      .tile([3, 1, 1, 1]);
  const tiles = new MultiDiffusion({ imgShape, window: [4, 6], stride: 3, windowsPerCall: 2 });

  test('when generating', async () => {
    const [net, x, label] = [new Positions(), indices(), tf.ones([3])];
    expectClose(tiles.wrap(net).eval().forward(x, label), x);
    await expectNoLeak(() => tiles.wrap(net).forward(x, label));
  });

  test('when training on random windows', () => {
    const net = new Positions();
    const [given, seen] = tiles.onRandomWindows([indices()], (x) => [x, net.forward(x)], {
      rng: new Rng(1),
    });
    expectClose(seen, given, 0);
    expect(new Set(given.arraySync().map(String)).size).toBeGreaterThan(1);
  });

  test('in ResidualLoss with random patches, in a batch of several', () => {
    const net = new Positions();
    const patching = new RandomPatching2D({ imgShape, patchShape: [4, 6], patchNum: 2 });
    const regressionNet = { forward: (zeros) => zeros };
    const loss = new nemo.ResidualLoss({ regressionNet }).forward(
      { forward: (x) => net.forward(x) },
      indices(),
      indices(),
      { patching },
    );
    expect([loss.shape, loss.max().arraySync()]).toEqual([[6, 2, 4, 6], 0]);
  });
});

/** The largest mean step between neighbouring columns, over the typical one. */
function seamRatio(field) {
  const width = field.shape[3];
  const steps = field
    .slice([0, 0, 0, 1])
    .sub(field.slice(0, [-1, -1, -1, width - 1]))
    .abs()
    .mean([0, 1, 2])
    .arraySync();
  return Math.max(...steps.slice(4, -4)) / steps.toSorted((a, b) => a - b)[width >> 1];
}

test("gradients across seams are no larger than elsewhere, though a U-Net's windows disagree", async () => {
  const imgShape = [64, 96];
  const net = randomise(
    new nemo.EDMPrecondSuperResolution({
      ...TINY_UNET,
      channelMult: [1],
      imgInChannels: 1,
      imgOutChannels: 1,
      modelType: 'SongUNet',
    }),
  ).eval();
  // Each window also shifts by its own mean condition, as a group norm does.
  const disagreeing = {
    denoise: (x, sigma, extras) =>
      net.denoise(x, sigma, extras).add(extras.condition.mean([2, 3], true).mul(10)),
  };
  const sample = (stride) =>
    nemo.deterministicSampler(
      new MultiDiffusion({ imgShape, window: 16, stride }).wrap(disagreeing),
      noise([4, 1, ...imgShape]),
      noise([4, 1, ...imgShape], 1),
      { numSteps: 4, sigmaMin: 0.3 },
    );
  expect(seamRatio(await sample(16))).toBeGreaterThan(1.5);
  expect(seamRatio(await sample(8))).toBeLessThan(1.25);
});

test('on 1024×1024, tensors stay within a few copies of the field, and work grows with the area', async () => {
  const measure = async (side) => {
    let cells = 0;
    const net = { forward: (x) => ((cells += x.size), x.tile([1, 16, 1, 1]).mean(1, true)) };
    const x = tf.zeros([1, 1, side, side]);
    const before = tf.memory().numBytes;
    const { peakBytes, kernels } = await tf.profile(() =>
      new MultiDiffusion({ imgShape: [side, side], window: 64 }).wrap(net).forward(x),
    );
    const written = kernels
      .flatMap(({ outputShapes }) => outputShapes)
      .reduce((sum, shape) => sum + tf.util.sizeFromShape(shape), 0);
    return { copies: (peakBytes - before) / (4 * x.size), cells, written };
  };
  const [small, large] = [await measure(512), await measure(1024)];
  expect(large.copies).toBeLessThan(3.5);
  for (const key of ['cells', 'written']) expect(large[key] / small[key]).toBeLessThan(4.4);
});

test('a stride that leaves gaps, and a field of another size, are refused', () => {
  expect(() => new MultiDiffusion({ imgShape: [9, 9], window: 4, stride: 5 })).toThrow(
    /leaves gaps/,
  );
  const wrapped = new MultiDiffusion({ imgShape: [9, 8], window: 4 }).wrap(encoderNet);
  expect(() => wrapped.forward(tf.ones([1, 1, 8, 9]))).toThrow(
    /\[1, 1, 8, 9\], but must be a tensor \[batch, channels, 9, 8\]/,
  );
});
