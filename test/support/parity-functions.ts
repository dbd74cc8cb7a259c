import * as tf from '@tensorflow/tfjs';
import * as nemo from '../../src/index.js';

const sfmSampler =
  (sampler) =>
  ({ denoiser_net, encoder_net, img_lr }, options, rng) =>
    sampler({ denoiserNet: denoiser_net, encoderNet: encoder_net }, img_lr, { ...options, rng });

/** Our form of each `call` in the reference cases, by the case's `function`. */
export const FUNCTIONS = {
  SongUNet: ({ net, x, noise_labels }) => net.train().forward(x, noise_labels),
  SFMLoss: ({ denoiser_net, encoder_net, img_clean, img_lr }, options, rng) =>
    new nemo.SFMLoss(options).forward(denoiser_net, encoder_net, img_clean, img_lr, { rng }),
  SFMEncoderLoss: ({ encoder_net, img_clean, img_lr }, options) =>
    new nemo.SFMEncoderLoss(options).forward(undefined, encoder_net, img_clean, img_lr),
  SFM_encoder_sampler: sfmSampler(nemo.sfmEncoderSampler),
  SFM_Euler_sampler: sfmSampler(nemo.sfmEulerSampler),
  SFM_Euler_sampler_Adaptive_Sigma: sfmSampler(nemo.sfmEulerSamplerAdaptiveSigma),
  'SFMPrecondSR.update_sigma_max': ({ net, values }) =>
    tf.tensor(
      values.arraySync().map((row) => {
        net.updateSigmaMax(row);
        return net.getSigmaMax();
      }),
    ),
};
