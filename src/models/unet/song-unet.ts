import type * as tf from '@tensorflow/tfjs-core';
import { resolveOptions } from '../../core/options.js';
import { checkImage } from '../../ops/shape.js';
import { SongUNetCore } from './song-unet-core.js';
import { type SongUNetOptions, songUNetRules } from './unet-options.js';

/**
 * The DDPM++ and NCSN++ U-Nets of Song et al. 2021.
 *
 * @example
 * const net = new SongUNet({ imgResolution: 64, inChannels: 2, outChannels: 2 });
 */
export class SongUNet extends SongUNetCore<Required<SongUNetOptions>> {
  constructor(options: SongUNetOptions) {
    super('SongUNet', resolveOptions('SongUNet', options, songUNetRules()));
  }

  /**
   * @param x - `[batch, inChannels, height, width]`, with sides that every level can halve
   * @param noiseLabels - `[batch]` or `[1]`
   * @param classLabels - `[batch, labelDim]`, when `labelDim` is not 0
   * @param augmentLabels - `[batch, augmentDim]`
   * @returns `[batch, outChannels, height, width]`
   */
  forward(
    x: tf.Tensor,
    noiseLabels: tf.Tensor,
    classLabels?: tf.Tensor,
    augmentLabels?: tf.Tensor,
  ): tf.Tensor {
    checkImage('SongUNet', 'x', x, this.options.inChannels, 'inChannels');
    return this.run(x, { noiseLabels, classLabels, augmentLabels });
  }
}
