import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, ShapeError, show } from '../../core/errors.js';
import { checkShape } from '../../ops/shape.js';

/** Maps the coarse input to a first guess of the fine field. */
export interface SFMEncoder {
  /**
   * @param imgLr - `[batch, input channels, height, width]`, already on the fine grid
   * @param noiseLabels - always `[0]`, so that a U-Net can be an encoder
   * @returns `[batch, output channels, height, width]`
   */
  forward(imgLr: tf.Tensor, noiseLabels: tf.Tensor): tf.Tensor;
}

/** Estimates the fine field from a noisy blend of it with the encoder's guess. */
export interface SFMDenoiser {
  /**
   * Estimates the clean field.
   *
   * @param x - `[batch, output channels, height, width]`, which is also the result's shape
   * @param sigma - `[batch or 1, 1, 1, 1]`
   * @param condition - `[batch, input channels, height, width]`
   */
  forward(x: tf.Tensor, sigma: tf.Tensor, condition: tf.Tensor): tf.Tensor;
  /** The noise around the encoder's guess: one deviation, or one for each output channel. */
  getSigmaMax(): number | readonly number[];
}

/** The encoder's guess. */
export function encode(owner: string, encoder: SFMEncoder, imgLr: tf.Tensor): tf.Tensor {
  checkShape(owner, 'imgLr', imgLr, ['batch', 'channels', 'height', 'width']);
  return tf.tidy(() => tf.clone(encoder.forward(imgLr, tf.zeros([1]))));
}

/** The noise at level sigma, which runs from `top` down to 0, is `sigma × spread[channel]`. */
export interface NoiseScale {
  top: number;
  spread: number[];
}

/** One value, or one for each channel, as one for each channel. */
function forChannels(
  owner: string,
  name: string,
  given: number | readonly number[],
  length: number,
) {
  const values = [given].flat();
  if (values.length === length) return values;
  if (values.length === 1) return new Array<number>(length).fill(values[0]);
  throw new ShapeError(`${owner}: ${name} is ${show(given)}, but there are ${length} channels.`);
}

/**
 * The one rule by which the loss and the samplers scale noise. With `perChannel`, levels run from
 * 1 and each channel has its own spread. Otherwise they run from the first channel's `sigmaMax`.
 * One channel always takes the second form, so any loss agrees with any sampler there.
 */
export function noiseScale(
  owner: string,
  denoiser: SFMDenoiser,
  { channels, perChannel, floor = 0 }: NoiseRequest,
): NoiseScale {
  const sigmaMax = denoiser.getSigmaMax();
  const floors = forChannels(owner, 'sigmaMin', floor, channels);
  const tops = forChannels(owner, 'sigmaMax', sigmaMax, channels).map((value, c) =>
    Math.max(value, floors[c]),
  );
  if (!tops.every((value) => value > 0 && value < Infinity)) {
    throw new ArgumentError(
      `${owner}: the denoiser's sigmaMax is ${show(sigmaMax)}, but must be finite and above 0. ` +
        "Give it the sigmaMax option: about the encoder's RMSE.",
    );
  }
  return perChannel && channels > 1 ? { top: 1, spread: tops } : { top: tops[0], spread: [1] };
}

interface NoiseRequest {
  channels: number;
  perChannel: boolean;
  floor?: number | readonly number[];
}
