import { SFMEncoderLoss, SFMLoss } from '../../diffusion/sfm/loss.js';
import { SFMPrecondSR } from '../../diffusion/sfm/precond.js';
import { sfmEncoderSampler, sfmEulerSamplerAdaptiveSigma } from '../../diffusion/sfm/samplers.js';
import { Conv2dSerializable } from '../../models/conv2d-serializable.js';
import type { Batch } from './examples.js';
import type { Features } from './features.js';
import { deterministicUNet, type Method, type Stage, type Tiler, unetOptions } from './method.js';
import type { Settings } from './settings.js';

const LEAST_SIGMA_MAX = 0.05;
const ENCODER_SHARE = 0.4;
/** Evenly spaced noise levels: in a few steps, they lose less spread than the usual curve. */
const SCHEDULE = { rho: 1, sigmaMin: 0.1 };

function makeEncoder(settings: Settings, features: Features) {
  const { encoder = settings.method === 'sfm' ? '1x1' : 'songunet' } = settings;
  if (encoder === 'songunet') return deterministicUNet(settings, features);
  const { inputChannels: inChannels, outputChannels: outChannels } = features;
  return new Conv2dSerializable({ inChannels, outChannels, kernelSize: 1 });
}

/** Stochastic Flow Matching, in its three variants. */
export function sfmMethod(settings: Settings, features: Features, tiled: Tiler): Method {
  const encoderNet = makeEncoder(settings, features);
  const encoderLoss = ({ input, target }: Batch) =>
    new SFMEncoderLoss().forward(undefined, encoderNet, target, input);
  const encoderStage = (share: number): Stage => ({
    name: 'encoder',
    share,
    models: [encoderNet],
    loss: encoderLoss,
  });
  if (settings.method === 'sfm-encoder') {
    return {
      networks: { encoder: encoderNet },
      stages: [encoderStage(1)],
      stochastic: false,
      sample: (input, _, signal) =>
        sfmEncoderSampler({ encoderNet: tiled(encoderNet) }, input, { signal }),
    };
  }

  const everyChannel = (value: number) => new Array<number>(features.outputChannels).fill(value);
  const joint = settings.method === 'sfm';
  const denoiserNet = new SFMPrecondSR({
    ...unetOptions(settings, features),
    imgInChannels: features.inputChannels,
    imgOutChannels: features.outputChannels,
    useXLowConditioning: true,
    sigmaMax: {
      initialValues: everyChannel(1),
      minValues: everyChannel(LEAST_SIGMA_MAX),
      // A frozen encoder's error is known at once.
      emaWeight: joint ? 0.8 : 0,
    },
  });
  const loss = new SFMLoss({
    encoderLossType: joint ? 'l2' : null,
    encoderLossWeight: 0.25,
    sigmaMin: everyChannel(0.002),
  });
  const flowStage: Stage = {
    name: 'flow',
    share: joint ? 1 : 1 - ENCODER_SHARE,
    models: joint ? [denoiserNet, encoderNet] : [denoiserNet],
    loss: ({ input, target }) => loss.forward(denoiserNet, encoderNet, target, input),
    // On held-out data, since on the training data an encoder looks better than it will be.
    adapt: async (mean) => denoiserNet.updateSigmaMax((await mean(encoderLoss)).map(Math.sqrt)),
  };
  const numSteps = settings.samplingSteps;
  return {
    networks: { encoder: encoderNet, denoiser: denoiserNet },
    stages: joint ? [flowStage] : [encoderStage(ENCODER_SHARE), flowStage],
    stochastic: true,
    sample: (input, rng, signal) =>
      sfmEulerSamplerAdaptiveSigma(
        { denoiserNet: tiled(denoiserNet), encoderNet: tiled(encoderNet) },
        input,
        {
          numSteps,
          rng,
          signal,
          ...SCHEDULE,
        },
      ),
  };
}
