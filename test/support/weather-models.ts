/** Small options of the global weather models, with the shapes of their inputs. */

const activation = { _target_: 'CappedGELU', capValue: 2 };

function healpix(convBlock, more = {}, up = { _target_: 'TransposedConvUpsample', activation }) {
  const levels = { convBlock: { _target_: convBlock, activation }, nLayers: [2, 1] };
  return {
    encoder: {
      ...levels,
      nChannels: [3, 3],
      dilations: [3, 1],
      downSamplingBlock: { _target_: 'HEALPixMaxPool' },
    },
    decoder: {
      ...levels,
      nChannels: [3, 3],
      upSamplingBlock: up,
      recurrentBlock: { _target_: 'ConvGRUBlock', kernelSize: 3 },
      outputLayer: { _target_: 'BasicConvBlock', kernelSize: 1 },
    },
    inputChannels: 2,
    outputChannels: 2,
    nConstants: 1,
    decoderInputChannels: 1,
    inputTimeDim: 1,
    outputTimeDim: 2,
    ...more,
  };
}

const faces = (times, channels) => [1, 12, times, channels, 4, 4];
const CONSTANTS = [12, 1, 4, 4];
const channels = { inChannels: 2, outChannels: 3 };
const afno = {
  ...channels,
  inpShape: [10, 6],
  patchSize: [1, 2],
  embedDim: 8,
  depth: 1,
  numBlocks: 2,
};
const fno = {
  ...channels,
  latentChannels: 4,
  numFnoLayers: 2,
  numFnoModes: [4, 2],
  padding: [2, 1],
};
const earth = { embedDim: 4, numHeads: [1, 2, 2, 1] };

export const GRAPHCAST = {
  meshLevel: 1,
  inputRes: [6, 9],
  inputDimGridNodes: 2,
  outputDimGridNodes: 3,
  hiddenDim: 8,
  processorLayers: 4,
};

/** By a name: the class, its options, and its inputs' shapes. HEALPix takes its inputs as one list. */
export const WEATHER_MODELS = {
  'afno on a tall grid': ['AFNO', afno, [[2, 2, 10, 6]]],
  'modafno on one sample': [
    'ModAFNO',
    afno,
    [
      [1, 2, 10, 6],
      [1, 1],
    ],
  ],
  'modafno unmodulated': [
    'ModAFNO',
    { ...afno, modDim: 4, modulateFilter: false, modulateMlp: false },
    [
      [2, 2, 10, 6],
      [2, 4],
    ],
  ],
  ...Object.fromEntries(
    ['reflect', 'replicate', 'circular'].map((paddingType) => [
      `fno ${paddingType}`,
      ['FNO', { ...fno, paddingType, activationFn: 'prelu' }, [[2, 2, 5, 4]]],
    ]),
  ),
  dlwp: [
    'DLWP',
    {
      nrInputChannels: 2,
      nrOutputChannels: 1,
      nrInitialChannels: 2,
      depth: 3,
      clampActivation: [null, null],
    },
    [[1, 2, 6, 16, 16]],
  ],
  graphcast: [
    'GraphCastNet',
    { ...GRAPHCAST, inputRes: [7, 13], activationFn: 'prelu' },
    [[1, 2, 7, 13]],
  ],
  'healpix with couplings and two presteps': [
    'HEALPixRecUNet',
    healpix('DoubleConvNeXtBlock', {
      presteps: 2,
      outputTimeDim: 5,
      resetCycle: '12h',
      couplings: [{ params: { variables: ['sst'], inputTimes: ['0h', '6h'] } }],
    }),
    [[faces(3, 2), faces(7, 1), CONSTANTS, [7, 1, 2, 12, 4, 4]]],
  ],
  'healpix with no constants': [
    'HEALPixRecUNet',
    healpix('Multi_SymmetricConvNeXtBlock', { nConstants: 0 }),
    [[faces(2, 2), faces(3, 1)]],
  ],
  'healpix with no known fields': [
    'HEALPixRecUNet',
    healpix('SymmetricConvNeXtBlock', { decoderInputChannels: 0, presteps: 0 }),
    [[faces(1, 2), CONSTANTS]],
  ],
  pangu: ['Pangu', { ...earth, imgSize: [13, 14], windowSize: [3, 2, 3] }, [[1, 72, 13, 14]]],
  fengwu: [
    'Fengwu',
    { ...earth, imgSize: [9, 14], pressureLevel: 1, patchSize: [2, 3], windowSize: [2, 2, 7] },
    [[1, 9, 9, 14]],
  ],
  swinrnn: [
    'SwinRNN',
    {
      imgSize: [3, 8, 16],
      inChans: 2,
      outChans: 2,
      embedDim: 4,
      numGroups: 2,
      numHeads: 2,
      windowSize: 3,
    },
    [[1, 2, 3, 8, 16]],
  ],
};

/** Maps the shapes, keeping a list of them as a list. */
export const inputsOf = (shapes, make) =>
  shapes.map((shape, i) =>
    Array.isArray(shape?.[0]) ? inputsOf(shape, make) : shape && make(shape, i),
  );
