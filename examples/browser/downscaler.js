// The demo's use of the library: making, training, opening and sampling a downscaler.
import * as tf from '@tensorflow/tfjs-core';
import {
  cosineSchedule,
  crps,
  EDMPrecondSuperResolution,
  loadModel,
  mae,
  Rng,
  sfmEulerSampler,
  SFMLoss,
  SFMPrecondSR,
  stochasticSampler,
  train,
  withRng,
} from '@org/physics-nemo-ts';
import { drawPair, toImages } from './dye.js';

const MEMBERS = 4;
const BATCH = 4;
const SAMPLING_STEPS = 10;
const LARGEST_SIDE = 128;

export class Downscaler {
  /** @param encoder - without one, the flow starts from the coarse field itself */
  constructor(denoiser, encoder) {
    const { imgResolution, imgOutChannels } = denoiser.options;
    const sides = [imgResolution].flat();
    this.size = [sides[0], sides.at(-1)];
    this.denoiser = denoiser;
    this.encoder = encoder ?? {
      forward: (coarse) => tf.tile(tf.slice(coarse, 0, [-1, 1]), [1, imgOutChannels, 1, 1]),
    };
  }

  static untrained() {
    const options = {
      imgResolution: 32,
      imgInChannels: 1,
      imgOutChannels: 1,
      modelType: 'SongUNet',
      useXLowConditioning: true,
      sigmaMax: 0.5,
      modelChannels: 16,
      channelMult: [1, 2],
      numBlocks: 1,
      attnResolutions: [],
      dropout: 0,
    };
    return new Downscaler(withRng(new Rng(0), () => new SFMPrecondSR(options)));
  }

  /** From a denoiser's file, and for Stochastic Flow Matching perhaps its encoder's. */
  static async open(files) {
    const models = [];
    try {
      for (const file of files) models.push(await loadModel(await file.arrayBuffer()));
      const denoiser = models.find(
        (model) => model instanceof SFMPrecondSR || model instanceof EDMPrecondSuperResolution,
      );
      if (!denoiser || models.length > 2) {
        throw new Error(
          'The demo takes one SFMPrecondSR (with its encoder, if you like) or ' +
            `EDMPrecondSuperResolution, but got ${models.map((m) => m.constructor.name).join(', ')}.`,
        );
      }
      const opened = new Downscaler(
        denoiser,
        models.find((model) => model !== denoiser),
      );
      if (opened.size.every((side) => side <= LARGEST_SIDE)) return opened;
      throw new Error(`Its grid is ${opened.size.join(' × ')}. The demo stops at ${LARGEST_SIDE}.`);
    } catch (error) {
      for (const model of models) model.dispose();
      throw error;
    }
  }

  train({ steps, ...listeners }) {
    const { denoiser, encoder, size } = this;
    const sfm = new SFMLoss({ encoderLossType: null });
    return train({
      models: [denoiser],
      batch: (_, rng) => Array.from({ length: BATCH }, () => drawPair(size, rng)),
      loss(pairs) {
        const images = (name) =>
          toImages(
            pairs.map((pair) => pair[name]),
            size,
          );
        return sfm.forward(denoiser, encoder, images('truth'), images('coarse'));
      },
      steps,
      learningRate: cosineSchedule({ peak: 6e-3, warmupSteps: 20 }),
      clipNorm: 1,
      ...listeners,
    });
  }

  /** Samples members for one pair. `onMembers` gets them after each step, and at last a score. */
  async sample({ coarse, truth }, rng, { onMembers, ...listeners }) {
    const { denoiser, size } = this;
    const input = toImages(new Array(MEMBERS).fill(coarse), size, conditionChannels(denoiser));
    let shown = Promise.resolve();
    // Guidance sees every step. This one changes nothing, and only looks.
    const guidance = (denoise, x, sigma) => {
      const frame = tf.keep(tf.clone(x));
      shown = shown.then(async () => onMembers(await firstChannels(frame)));
      return denoise(x, sigma);
    };
    const seeds = Rng.stack(Array.from({ length: MEMBERS }, (_, member) => rng.fork(member)));
    const options = { numSteps: SAMPLING_STEPS, rng: seeds, guidance, ...listeners };
    const sampled = await this.runSampler(input, options).finally(() => input.dispose());
    await shown;
    const members = await firstChannels(sampled);
    const errors = tf.tidy(() =>
      tf.stack([
        tf.mean(crps(tf.stack(members), tf.tensor(truth))),
        mae(tf.tensor(coarse), tf.tensor(truth)),
      ]),
    );
    const [ensembleError, coarseError] = await errors.data().finally(() => errors.dispose());
    onMembers(members, { ensembleError, coarseError });
    return ensembleError;
  }

  async runSampler(input, options) {
    const { denoiser, encoder } = this;
    if (denoiser instanceof SFMPrecondSR) {
      const networks = { denoiserNet: denoiser.eval(), encoderNet: encoder };
      return sfmEulerSampler(networks, input, { rho: 1, ...options });
    }
    const latents = options.rng.normal(input.shape.with(1, denoiser.options.imgOutChannels));
    return stochasticSampler(denoiser, latents, input, options).finally(() => latents.dispose());
  }

  dispose() {
    this.denoiser.dispose();
    this.encoder.dispose?.();
  }
}

function conditionChannels(denoiser) {
  const { imgInChannels, modelType, nGridChannels = 4 } = denoiser.options;
  // CorrDiff's count includes the position channels, which the network adds itself.
  const counted = denoiser instanceof EDMPrecondSuperResolution && modelType === 'SongUNetPosEmbd';
  return imgInChannels - (counted ? nGridChannels : 0);
}

/** The first channel of each image. It disposes `images`. */
async function firstChannels(images) {
  const [count, channels, height, width] = images.shape;
  const values = await images.data().finally(() => images.dispose());
  const start = (i) => i * channels * height * width;
  return Array.from({ length: count }, (_, i) => values.slice(start(i), start(i) + height * width));
}
