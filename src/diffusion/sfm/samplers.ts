import * as tf from '@tensorflow/tfjs-core';
import { integer, nonNegative, positive, resolveOptions } from '../../core/options.js';
import { breathe } from '../../core/progress.js';
import { currentRng } from '../../ops/rng.js';
import { perChannel, sizes4 } from '../../ops/shape.js';
import { karrasSigmas } from '../schedules.js';
import { solve, type SamplerOptions, samplerRules } from '../solver.js';
import { encode, noiseScale, type SFMDenoiser, type SFMEncoder } from './networks.js';

/** The two networks of Stochastic Flow Matching. Put modules in evaluation mode to sample. */
export interface SFMNetworks {
  denoiserNet: SFMDenoiser;
  encoderNet: SFMEncoder;
}

/** Options of the SFM Euler samplers. */
export interface SFMSamplerOptions extends SamplerOptions {
  /** Calls of the denoiser. Default: 50. */
  numSteps?: number;
  /** Larger values put more steps at low noise. Default: 7. */
  rho?: number;
  /** The last noise level before 0. Default: 0.01. */
  sigmaMin?: number;
  /** A floor under the level that divides the velocity. Default: 0.002. */
  tMin?: number;
}

async function sampleFlow(
  owner: string,
  adaptive: boolean,
  { denoiserNet, encoderNet }: SFMNetworks,
  imgLr: tf.Tensor,
  given: SFMSamplerOptions,
): Promise<tf.Tensor> {
  const options = resolveOptions<SFMSamplerOptions, keyof SamplerOptions>(owner, given, {
    numSteps: [integer(), 50],
    rho: [positive(), 7],
    sigmaMin: [positive(), 0.01],
    tMin: [nonNegative(), 0.002],
    ...samplerRules(),
  });
  const { numSteps: steps, rho, sigmaMin, tMin, rng = currentRng() } = options;
  const { start, max } = tf.tidy(() => {
    const x0 = encode(owner, encoderNet, imgLr);
    const request = { channels: sizes4(x0)[1], perChannel: adaptive };
    const { top, spread } = noiseScale(owner, denoiserNet, request);
    const deviation = perChannel(spread.map((value) => value * top));
    return { start: tf.add(x0, tf.mul(rng.normal(x0.shape), deviation)), max: top };
  });

  const denoise = (x: tf.Tensor, sigma: number) =>
    denoiserNet.forward(x, tf.fill([1, 1, 1, 1], sigma), imgLr);
  const sigmas = karrasSigmas({ steps, min: Math.min(sigmaMin, max), max, rho });
  return solve(denoise, start, sigmas, { solver: 'euler', leastSigma: tMin }, options);
}

/**
 * Follows the flow from the encoder's noisy guess to a sample, with the first channel's `sigmaMax`
 * for every channel. It matches an {@link SFMLoss} whose `sigmaMin` is a number.
 *
 * @param imgLr - the coarse input on the fine grid, `[batch, input channels, height, width]`
 * @returns `[batch, output channels, height, width]`
 */
export function sfmEulerSampler(
  networks: SFMNetworks,
  imgLr: tf.Tensor,
  options: SFMSamplerOptions = {},
): Promise<tf.Tensor> {
  return sampleFlow('sfmEulerSampler', false, networks, imgLr, options);
}

/**
 * As {@link sfmEulerSampler}, with each channel's own `sigmaMax`. It matches an {@link SFMLoss}
 * whose `sigmaMin` is a list. With one channel the two samplers are the same.
 *
 * @param imgLr - the coarse input on the fine grid, `[batch, input channels, height, width]`
 * @returns `[batch, output channels, height, width]`
 */
export function sfmEulerSamplerAdaptiveSigma(
  networks: SFMNetworks,
  imgLr: tf.Tensor,
  options: SFMSamplerOptions = {},
): Promise<tf.Tensor> {
  return sampleFlow('sfmEulerSamplerAdaptiveSigma', true, networks, imgLr, options);
}

/**
 * The encoder's guess alone, with the signature of the other samplers. It draws no noise.
 *
 * @param imgLr - the coarse input on the fine grid, `[batch, input channels, height, width]`
 * @returns `[batch, output channels, height, width]`
 */
export async function sfmEncoderSampler(
  { encoderNet }: Pick<SFMNetworks, 'encoderNet'>,
  imgLr: tf.Tensor,
  { onProgress, signal }: SamplerOptions = {},
): Promise<tf.Tensor> {
  await breathe(signal);
  const guess = encode('sfmEncoderSampler', encoderNet, imgLr);
  onProgress?.({ fraction: 1 });
  return guess;
}
