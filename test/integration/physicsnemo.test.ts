import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { readModelFile } from '../../src/formats/model-file.js';
import * as nemo from '../../src/index.js';
import { saveModel } from '../../src/node.js';
import { scratchFolder } from '../support/files.js';
import { peer } from '../support/processes.js';
import { expectClose, noise, randomise, TINY_UNET } from '../support/tensors.js';

const scratch = scratchFolder();
const unet = { ...TINY_UNET, inChannels: 3, outChannels: 2 };
const image = (channels) => [2, channels, 4, 6];

/** A class, its options, and the shapes of its inputs. */
const CASES = {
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
    for (const [i, [name, [Class, options, shapes]]] of Object.entries(CASES).entries()) {
      const model = randomise(new nemo[Class](options)).eval();
      const inputs = shapes.map((shape, seed) => shape && noise(shape, seed).abs());
      await saveModel(model, scratch('models', `${name}.mdlus`), {
        format: i % 2 ? 'mdlus-tar' : 'mdlus',
      });
      writeFileSync(
        scratch('models', `${name}.json`),
        JSON.stringify(inputs.map((x) => x?.arraySync())),
      );
      ours[name] = {
        values: model.forward(...inputs).dataSync(),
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
  const plain = (entries) =>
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

  expect(ours).toEqual([plain(model.stateDict()), plain(model.stateDict())]);
  for (const name of ['theirs.pt', 'wrapped.pt', 'theirs.safetensors'])
    expect(plain((await read(name)).weights)).toEqual(theirs);
  await expect(read('module.pt')).rejects.toThrow(
    '"torch.nn.modules.linear.Linear", which is refused',
  );
});
