import { SongUNet } from '@org/physics-nemo-ts';

/** Each makes a model and the arguments of its `forward`. */
export const WORKLOADS = {
  unet: (rng) => ({
    model: new SongUNet({
      imgResolution: 64,
      inChannels: 16,
      outChannels: 4,
      modelChannels: 64,
      channelMult: [1, 2, 2],
      attnResolutions: [16],
      dropout: 0,
    }),
    inputs: [rng.normal([4, 16, 64, 64]), rng.normal([4])],
  }),
};
