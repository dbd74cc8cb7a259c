import * as tf from '@tensorflow/tfjs';
import { GraphCastNet, ModAFNO, Rng, SongUNet, withRng } from '@org/physics-nemo-ts';

const unet = (grid) => (rng) => ({
  model: new SongUNet({
    imgResolution: 64,
    inChannels: 16,
    outChannels: 4,
    modelChannels: 64,
    channelMult: [1, 2, 2],
    attnResolutions: [16],
    dropout: 0,
  }),
  inputs: [rng.normal([4, 16, ...grid]), rng.normal([4])],
});

/** Those that a benchmark runs when it is given none. */
export const MAIN_WORKLOADS = ['unet', 'modafno', 'graphcast'];

/** Each makes a model, the arguments of its `forward`, and maybe a 0 or 1 for each column to compare. */
export const WORKLOADS = {
  unet: unet([64, 64]),
  'unet-large': unet([160, 256]),
  // The downscale recipe's default network, on the grid of its ERA5 sample.
  'unet-small': (rng) => ({
    model: new SongUNet({
      imgResolution: [32, 48],
      inChannels: 16,
      outChannels: 1,
      modelChannels: 32,
      channelMult: [1, 2],
      numBlocks: 1,
      attnResolutions: [],
      bottleneckAttention: false,
      dropout: 0,
    }),
    inputs: [rng.normal([4, 16, 32, 48]), rng.normal([4])],
  }),
  modafno: (rng) => ({
    model: new ModAFNO({
      inpShape: [180, 360],
      inChannels: 20,
      outChannels: 10,
      patchSize: [2, 2],
      embedDim: 256,
      depth: 4,
      numBlocks: 4,
    }),
    inputs: [rng.normal([1, 20, 180, 360]), rng.uniform([1, 1])],
  }),
  graphcast: (rng) => ({
    model: new GraphCastNet({
      meshLevel: 4,
      inputRes: [91, 180],
      inputDimGridNodes: 20,
      outputDimGridNodes: 20,
      hiddenDim: 128,
      processorLayers: 6,
      doConcatTrick: true,
    }),
    inputs: [rng.normal([1, 20, 91, 180])],
    // At every 60° of longitude, points are equally near to two faces, and either one is right.
    columns: Array.from({ length: 180 }, (_, x) => Number((x + 1) % 30 !== 0)),
  }),
};

/** The same weights and inputs each time, on the current backend. */
export function makeWorkload(name) {
  if (!Object.hasOwn(WORKLOADS, name)) {
    throw new Error(
      `There is no workload ${name}. Choose from ${Object.keys(WORKLOADS).join(', ')}.`,
    );
  }
  const rng = new Rng(1);
  const workload = withRng(rng, () => WORKLOADS[name](rng));
  // Fresh models have branches that start near zero, which would hide their errors.
  for (const p of workload.model.parameters()) {
    tf.tidy(() => p.assign(p.add(rng.normal(p.shape).mul(0.02))));
  }
  return workload;
}
