import * as tf from '@tensorflow/tfjs-core';
import { RegressionLoss, ResidualLoss } from '../../diffusion/edm/corrdiff-losses.js';
import { EDMPrecondSuperResolution } from '../../diffusion/edm/edm-precond.js';
import { deterministicSampler } from '../../diffusion/edm/samplers.js';
import { CorrDiffRegressionUNet } from '../../models/unet/corrdiff-regression-unet.js';
import type { Features } from './features.js';
import { type Method, type Stage, type Tiler, unetOptions } from './method.js';
import type { Settings } from './settings.js';

const REGRESSION_SHARE = 0.3;
/**
 * The residual is scaled to about unit variance, so there is little to learn above these levels.
 */
const TRAINING_NOISE = { pMean: -0.5, pStd: 1.2, sigmaData: 1 };
const SAMPLING_NOISE = { sigmaMin: 0.05, sigmaMax: 20, rho: 7 };

/** CorrDiff: a regression, and unless it is asked for alone, diffusion on what that leaves. */
export function corrDiffMethod(settings: Settings, features: Features, tiled: Tiler): Method {
  const { inputChannels, outputChannels } = features;
  const shared = { ...unetOptions(settings, features), imgOutChannels: outputChannels };
  const imgInChannels = inputChannels + settings.gridChannels;
  const regressionNet = new CorrDiffRegressionUNet({
    ...shared,
    imgInChannels,
    embeddingType: 'zero',
  });
  const regressionStage = (share: number): Stage => ({
    name: 'regression',
    share,
    models: [regressionNet],
    loss: ({ input, target }) => new RegressionLoss().forward(regressionNet, target, input),
  });
  const regress = (input: tf.Tensor) =>
    tf.tidy(() =>
      tiled(regressionNet).forward(tf.zeros(input.shape.with(1, outputChannels)), input),
    );
  if (settings.method === 'regression') {
    return {
      networks: { regression: regressionNet },
      stages: [regressionStage(1)],
      stochastic: false,
      sample: (input) => Promise.resolve(regress(input)),
    };
  }

  const denoiser = new EDMPrecondSuperResolution({
    ...shared,
    imgInChannels: imgInChannels + outputChannels,
    sigmaData: TRAINING_NOISE.sigmaData,
  });
  const loss = new ResidualLoss({ regressionNet, hrMeanConditioning: true, ...TRAINING_NOISE });
  const diffusionStage: Stage = {
    name: 'diffusion',
    share: 1 - REGRESSION_SHARE,
    models: [denoiser],
    loss: ({ input, target }) => loss.forward(denoiser, target, input),
  };
  return {
    networks: { regression: regressionNet, denoiser },
    stages: [regressionStage(REGRESSION_SHARE), diffusionStage],
    stochastic: true,
    async sample(input, rng, signal) {
      const meanHr = regress(input);
      const spent = [meanHr, rng.normal(meanHr.shape)];
      const options = { meanHr, numSteps: settings.samplingSteps, signal, ...SAMPLING_NOISE };
      try {
        spent.push(await deterministicSampler(tiled(denoiser), spent[1], input, options));
        return tf.add(meanHr, spent[2]);
      } finally {
        tf.dispose(spent);
      }
    },
  };
}
