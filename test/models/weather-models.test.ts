import * as tf from '@tensorflow/tfjs';
import * as nemo from '../../src/index.js';
import { expectClose, expectNoLeak, noise, randomise } from '../support/tensors.js';
import { GRAPHCAST, inputsOf, WEATHER_MODELS } from '../support/weather-models.js';

const transformer = { ...GRAPHCAST, processorType: 'GraphTransformer', khopNeighbors: 2 };
const CASES = {
  ...WEATHER_MODELS,
  'graph transformer': ['GraphCastNet', transformer, [[2, 2, 6, 9]]],
};
const optionsOf = (name) => WEATHER_MODELS[name][1];

test.each(Object.entries(CASES))(
  '%s learns, survives a save, and leaks nothing',
  (_, [Class, options, shapes]) =>
    expectNoLeak(async () => {
      const [model, inputs] = [new nemo[Class](options), inputsOf(shapes, noise)];
      const loss = (net = model) =>
        tf.addN([net.forward(...inputs)].flat().map((y) => y.sub(1).square().mean()));
      const value = (net) => tf.tidy(() => loss(net.eval()).arraySync());
      const before = value(model);
      await nemo.train({ models: [model], loss: () => loss(), steps: 3, learningRate: 1e-3 });
      expect(value(model)).toBeLessThan(before);

      const copy = await nemo.loadModel(await nemo.serializeModel(model));
      expect(value(copy)).toBe(value(model));
      for (const net of [model, copy]) net.dispose();
      return inputs;
    }),
);

test.each([
  [
    'AFNO',
    { ...optionsOf('afno on a tall grid'), inpShape: [721, 1440], patchSize: [8, 8] },
    /\[720, 1440\] or \[728, 1440\]/,
  ],
  [
    'AFNO',
    { ...optionsOf('afno on a tall grid'), numBlocks: 3 },
    /numBlocks \(3\) must divide embedDim \(8\)/,
  ],
  ['SwinRNN', { imgSize: [2, 721, 1440] }, /multiples of \[8, 8\], such as \[720, 1440\]/],
  ['SwinRNN', { patchSize: [2, 4, 4] }, /must be \[2, 1, 1\]/],
  ['Pangu', { imgSize: [8, 8], embedDim: 10 }, /6 heads do not divide a stage's 10 channels/],
  ['GraphCastNet', { processorLayers: 2 }, /processorLayers must be an integer of at least 3/],
  [
    'HEALPixRecUNet',
    { ...optionsOf('healpix with no constants'), inputTimeDim: 3, outputTimeDim: 4 },
    /a multiple of inputTimeDim \(3\)/,
  ],
])('%s says which options would fit', (Class, options, message) => {
  expect(() => new nemo[Class](options)).toThrow(message);
});

test.each([
  ['dlwp', [[1, 2, 6, 12, 12]], /does not fit depth 3.*\[8, 8\] or \[16, 16\]/],
  ['fno reflect', [[1, 2, 1, 4]], /too small for numFnoModes.*takes \[2, 1\] or more/],
  ['afno on a tall grid', [[1, 2, 10, 8]], /must be a tensor \[batch, 2, 10, 6\]/],
  ['pangu', [[1, 69, 13, 14]], /must be a tensor \[batch, 72, 13, 14\]/],
  [
    'healpix with no constants',
    [
      [
        [1, 12, 2, 2, 5, 5],
        [1, 12, 3, 1, 5, 5],
      ],
    ],
    /\[4, 4\] or \[6, 6\]/,
  ],
  [
    'healpix with no constants',
    [
      [
        [1, 12, 1, 2, 4, 4],
        [1, 12, 3, 1, 4, 4],
      ],
    ],
    /the fields .* \[1, 12, 2, 2, 4, 4\]/,
  ],
])('%s says which inputs would fit', (name, shapes, message) => {
  const model = new nemo[WEATHER_MODELS[name][0]](optionsOf(name));
  expect(() => model.forward(...inputsOf(shapes, noise))).toThrow(message);
});

test('prepareInput lays the channels out as forward reads them', () => {
  const pangu = new nemo.Pangu(optionsOf('pangu'));
  const [surface, mask, upper] = [[2, 4], [3], [2, 5, 13]].map((shape) =>
    noise([...shape, 13, 14]),
  );
  const x = pangu.prepareInput(surface, mask, upper);
  expectClose(x.slice([1, 4], [1, 3]).squeeze([0]), mask, 0);
  expect(x.arraySync()[1][7 + 2 * 13 + 5]).toEqual(upper.arraySync()[1][2][5]);

  const groups = [4, 1, 1, 1, 1, 1].map((count, i) => noise([1, count, 9, 14], i));
  const fengwu = new nemo.Fengwu(optionsOf('fengwu'));
  expectClose(fengwu.prepareInput(...groups).slice([0, 6], [1, 1]), groups[3], 0);
  expect(() => fengwu.prepareInput(...groups.toReversed())).toThrow(/surface has shape/);
});

test("HEALPix's last step alone is that of the whole forecast", () => {
  const [, options, shapes] = WEATHER_MODELS['healpix with couplings and two presteps'];
  const [model, [inputs]] = [randomise(new nemo.HEALPixRecUNet(options)), inputsOf(shapes, noise)];
  expectClose(model.forward(inputs, true), model.forward(inputs).slice([0, 0, 4]), 0);
});

test('an FNO gives the same function on a finer grid', () => {
  const options = {
    inChannels: 1,
    outChannels: 1,
    dimension: 1,
    padding: 0,
    coordFeatures: false,
    numFnoModes: 3,
  };
  const model = randomise(new nemo.FNO({ ...options, latentChannels: 4 }));
  const on = (size) =>
    model.forward(
      tf
        .range(0, size)
        .mul((2 * Math.PI) / size)
        .sin()
        .reshape([1, 1, size]),
    );
  expectClose(on(96).reshape([32, 3]).slice([0, 0], [32, 1]).dataSync(), on(32).dataSync(), 1e-4);
});

describe.each([GRAPHCAST, transformer])('GraphCast with %j', (options) => {
  const x = () => noise([2, 2, 6, 9]);
  const gradients = (model) =>
    nemo.withRng(new nemo.Rng(1), () => {
      const { grads } = tf.variableGrads(
        () => model.forward(x()).square().sum(),
        model.parameters(),
      );
      return model.parameters().flatMap((p) => [...(grads[p.name] ?? tf.zerosLike(p)).dataSync()]);
    });

  test('treats the samples of a batch apart', () => {
    const model = randomise(new nemo.GraphCastNet(options)).eval();
    expectClose(model.forward(x().slice(1)), model.forward(x()).slice(1));
  });

  test.each([
    ['Model', true],
    ['Encoder', true],
    ['Decoder', true],
    ['Processor', 2],
  ])('has the same gradients after setCheckpoint%s', (part, value) => {
    const model = randomise(new nemo.GraphCastNet(options));
    const expected = gradients(model);
    model[`setCheckpoint${part}`](value);
    expectClose(gradients(model), expected);
  });

  test('has the same gradients with recomputeActivation', () => {
    const [plain, frugal] = [false, true].map((recomputeActivation) =>
      gradients(randomise(new nemo.GraphCastNet({ ...options, recomputeActivation }))),
    );
    expectClose(frugal, plain);
  });
});

test("GraphCast's checkpoints lower the peak memory of a backward pass", async () => {
  const model = new nemo.GraphCastNet({ ...GRAPHCAST, meshLevel: 2, processorLayers: 10 });
  const peak = async () =>
    (
      await tf.profile(() =>
        tf.tidy(
          () =>
            void tf.variableGrads(
              () => model.forward(noise([1, 2, 6, 9])).sum(),
              model.parameters(),
            ),
        ),
      )
    ).peakBytes - tf.memory().numBytes;
  const whole = await peak();
  model.setCheckpointProcessor(4);
  expect(await peak()).toBeLessThan(0.7 * whole);
  expect(() => model.setCheckpointProcessor(3)).toThrow(
    /3 segments do not divide the processor's 16/,
  );
});
