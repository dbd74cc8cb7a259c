import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { readModelFile } from '../../src/formats/model-file.js';
import * as nemo from '../../src/index.js';
import { saveModel } from '../../src/node.js';
import { scratchFolder } from '../support/files.js';
import { peer } from '../support/processes.js';
import { expectClose, noise, randomise, TINY_UNET } from '../support/tensors.js';
import { inputsOf, WEATHER_MODELS } from '../support/weather-models.js';

const scratch = scratchFolder();
const unet = { ...TINY_UNET, inChannels: 3, outChannels: 2 };
const image = (channels) => [2, channels, 4, 6];

const plain = { ...TINY_UNET, imgChannels: 2 };
const conditioned = { ...TINY_UNET, imgInChannels: 7, imgOutChannels: 2 };
const [features, channels] = [
  { inFeatures: 3, outFeatures: 2 },
  { inChannels: 3, outChannels: 2 },
];
const ACTIVATIONS = `relu leaky_relu prelu relu6 elu celu selu silu gelu sigmoid logsigmoid softplus
  softshrink softsign tanh tanhshrink threshold hardtanh identity stan squareplus cappek_leaky_relu
  capped_gelu`;

/** A class, its options, the shapes of its inputs, and their scale. */
const CASES = {
  ...WEATHER_MODELS,
  dhariwal: [
    'DhariwalUNet',
    { ...unet, imgResolution: 4, channelMult: [2, 8], attnResolutions: [2], labelDim: 2 },
    [image(3), [2], [2, 2]],
  ],
  edm: [
    'EDMPrecond',
    { ...plain, imgInChannels: 5, modelType: 'SongUNet', sigmaData: 0.7 },
    [image(2), [2], image(3)],
  ],
  'edm-dhariwal': ['EDMPrecond', { ...plain, imgResolution: 4, channelMult: [8] }, [image(2), [2]]],
  vp: ['VPPrecond', { ...plain, m: 50, betaD: 10 }, [image(2), [2]]],
  ve: ['VEPrecond', plain, [image(2), [2]]],
  regression: [
    'CorrDiffRegressionUNet',
    { ...conditioned, embeddingType: 'zero' },
    [image(2), image(3)],
  ],
  superResolution: ['EDMPrecondSuperResolution', conditioned, [image(2), image(3), [2]]],
  scaledCondition: [
    'EDMPrecondSuperResolution',
    { ...conditioned, scaleCondInput: true },
    [image(2), image(3), [2]],
  ],
  nested: [
    'EDMPreconditioner',
    () => ({
      model: new nemo.ConcatConditionWrapper({ model: new nemo.SongUNet(unet) }),
      sigmaData: [0.5, 2],
    }),
    [image(2), [2], image(1)],
  ],
  fc: ['FCLayer', features, [[4, 3]]],
  'fc-norm': ['FCLayer', { ...features, weightNorm: true }, [[2, 4, 3]]],
  'fc-fact': ['FCLayer', { ...features, weightFact: true }, [[4, 3]]],
  conv1d: ['Conv1dFCLayer', features, [[2, 3, 5]]],
  conv2d: ['Conv2dFCLayer', channels, [image(3)]],
  conv3d: ['Conv3dFCLayer', channels, [[...image(3), 2]]],
  convNd: ['ConvNdFCLayer', channels, [[...image(3), 2, 2]]],
  kernel1: ['ConvNdKernel1Layer', channels, [image(3)]],
  deep: [
    'FullyConnected',
    {
      ...features,
      layerSize: 4,
      activationFn: ['prelu', 'tanh'],
      skipConnections: true,
      adaptiveActivations: true,
      weightFact: true,
    },
    [[4, 3]],
  ],
  ...Object.fromEntries(
    ACTIVATIONS.split(/\s+/).map((activationFn) => [
      `activation-${activationFn}`,
      // Stan's one parameter only fits a layer of width 1 in PhysicsNeMo.
      [
        'FullyConnected',
        { ...features, layerSize: activationFn === 'stan' ? 1 : 30, numLayers: 1, activationFn },
        [[40, 3]],
        30,
      ],
    ]),
  ),
  linear: ['Linear', { inFeatures: 3, outFeatures: 2 }, [[4, 3]]],
  ddpmpp: [
    'SongUNet',
    { ...unet, attnResolutions: [4], labelDim: 2, augmentDim: 3 },
    [image(3), [2], [2, 2], [2, 3]],
  ],
  ncsnpp: [
    'SongUNet',
    {
      ...unet,
      embeddingType: 'fourier',
      channelMultNoise: 2,
      encoderType: 'residual',
      decoderType: 'skip',
      resampleFilter: [1, 3, 3, 1],
    },
    [image(3), [2]],
  ],
  ...Object.fromEntries(
    ['relu', 'leaky_relu', 'sigmoid', 'tanh', 'gelu', 'elu'].map((act) => [
      act,
      ['SongUNet', { ...unet, act, bottleneckAttention: false }, [image(3), [1]]],
    ]),
  ),
  ...Object.fromEntries(
    Object.entries({ sinusoidal: 12, sinusoidal_octave: 12, linear: 2, test: 2, learnable: 1 }).map(
      ([gridtype, count]) => [
        `grid-${gridtype}`,
        [
          'SongUNetPosEmbd',
          { ...unet, inChannels: 3 + count, gridtype, nGridChannels: count },
          [image(3), [2]],
        ],
      ],
    ),
  ),
};

describe('PhysicsNeMo loads what we save, and gets the same outputs', () => {
  const ours = {};
  let theirs;

  beforeAll(async () => {
    for (const [i, [name, [Class, options, shapes, scale = 1]]] of Object.entries(
      CASES,
    ).entries()) {
      const model = randomise(
        new nemo[Class](typeof options === 'function' ? options() : options),
      ).eval();
      const inputs = inputsOf(shapes, (shape, seed) => noise(shape, seed).abs().mul(scale));
      await saveModel(model, scratch('models', `${name}.mdlus`), {
        format: i % 2 ? 'mdlus-tar' : 'mdlus',
      });
      writeFileSync(
        scratch('models', `${name}.json`),
        JSON.stringify(inputs, (_, x) => (x?.arraySync ? { tensor: x.arraySync() } : x)),
      );
      ours[name] = {
        values: [model.forward(...inputs)].flat().flatMap((y) => [...y.dataSync()]),
        parameters: [...model.namedParameters().keys()],
      };
    }
    theirs = peer('run_models.py', scratch('models'));
  });

  test.each(Object.keys(CASES))('%s', (name) => {
    expectClose(ours[name].values, theirs[name].values, 1e-4);
    // An optimizer's state is matched to parameters by their order.
    expect(ours[name].parameters).toEqual(theirs[name].parameters);
  });
});

test('.pt and safetensors files pass to and from PyTorch', async () => {
  const listed = (entries) =>
    Object.fromEntries(
      [...entries].map(([name, x]) => [
        name,
        { shape: x.shape, values: [...(x.values ?? x.dataSync())] },
      ]),
    );
  const model = new nemo.SongUNet(unet);
  mkdirSync(scratch('tensors'));
  for (const name of ['ours.pt', 'ours.safetensors'])
    await saveModel(model, scratch('tensors', name));
  const { ours, theirs } = peer('exchange_tensors.py', scratch('tensors'));
  const read = (name) => readModelFile(readFileSync(scratch('tensors', name)));

  expect(ours).toEqual([listed(model.stateDict()), listed(model.stateDict())]);
  for (const name of ['theirs.pt', 'wrapped.pt', 'theirs.safetensors'])
    expect(listed((await read(name)).weights)).toEqual(theirs);
  await expect(read('module.pt')).rejects.toThrow(
    '"torch.nn.modules.linear.Linear", which is refused',
  );
});
