import * as tf from '@tensorflow/tfjs-core';
import { integer, resolveOptions } from '../../core/options.js';
import { AFNOTrunk, type AFNOTrunkOptions, trunkRules } from './trunk.js';

/** Options of {@link AFNO}. */
export interface AFNOOptions extends AFNOTrunkOptions {
  inChannels: number;
  outChannels: number;
}

/**
 * The Adaptive Fourier Neural Operator (Guibas et al. 2022), the network of FourCastNet.
 *
 * @example
 * new AFNO({ inpShape: [32, 64], inChannels: 2, outChannels: 2, patchSize: [4, 4] });
 */
export class AFNO extends AFNOTrunk<Required<AFNOOptions>> {
  constructor(options: AFNOOptions) {
    super(
      'AFNO',
      resolveOptions('AFNO', options, {
        inChannels: integer(),
        outChannels: integer(),
        ...trunkRules({ patchSize: [16, 16], embedDim: 256, depth: 4, mlpRatio: 4, numBlocks: 16 }),
      }),
    );
  }

  /** `[batch, inChannels, ...inpShape]` to `[batch, outChannels, ...inpShape]`. */
  forward(x: tf.Tensor): tf.Tensor {
    this.checkInput(x);
    return tf.tidy(() => this.run(x));
  }
}
