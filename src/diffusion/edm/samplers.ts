import * as tf from '@tensorflow/tfjs-core';
import {
  fraction,
  integer,
  nonNegative,
  object,
  oneOf,
  optional,
  positive,
  resolveOptions,
  type Rules,
} from '../../core/options.js';
import { checkShape, joinChannels } from '../../ops/shape.js';
import type { GridPatching2D } from '../patching/grid-patching.js';
import { linearCurve, veCurve, vpCurveThrough } from '../schedules.js';
import { type SamplerOptions, samplerRules, solve } from '../solver.js';
import { type Conditioning, denoiseConditioned, type SuperResolutionDenoiser } from './denoiser.js';
import { type Discretization, levelRange, noiseLevels } from './discretization.js';
import { sigmaMaxRule } from './unet-precond.js';

/** Options of {@link stochasticSampler}. */
export interface StochasticSamplerOptions extends SamplerOptions {
  /** Noise levels. Heun's method calls the network `2 × numSteps − 1` times. Default: 18. */
  numSteps?: number;
  /** The last level before 0. Default: 0.002, or what the discretization has. */
  sigmaMin?: number;
  /** The first level. Default: 800 for the stochastic sampler, else what the discretization has. */
  sigmaMax?: number;
  /** Larger values put more steps at low noise. Default: 7. */
  rho?: number;
  /** How much fresh noise is added, over all steps. Default: 0. */
  sChurn?: number;
  /** The least level that gets fresh noise. Default: 0. */
  sMin?: number;
  /** The largest. Default: infinity. */
  sMax?: number;
  /** Multiplies the fresh noise. Default: 1. */
  sNoise?: number;
  /** `[batch, labelDim]` */
  classLabels?: tf.Tensor;
  /** The regression's prediction `[batch or 1, channels, height, width]`, put before `imgLr`. */
  meanHr?: tf.Tensor;
  /**
   * For a network that was trained with {@link RandomPatching2D}. See also {@link MultiDiffusion}.
   */
  patching?: GridPatching2D;
}

/** Options of {@link deterministicSampler}. */
export interface DeterministicSamplerOptions extends StochasticSamplerOptions {
  /** Default: `heun`. */
  solver?: 'heun' | 'euler';
  /** Default: `edm`. */
  discretization?: Discretization;
  /** The noise level as a function of time. Default: `linear`. */
  schedule?: 'linear' | 'vp' | 've';
  /** With `vp`, x is scaled to keep unit variance. Default: `none`. */
  scaling?: 'none' | 'vp';
  /** The earliest time of `vp`. Default: 0.001. */
  epsilonS?: number;
  /** For `iddpm`: the least ratio of the signal at two levels. Default: 0.001. */
  c1?: number;
  /** For `iddpm`: the offset of its cosine. Default: 0.008. */
  c2?: number;
  /** For `iddpm`: the number of levels that it trained on. Default: 1000. */
  m?: number;
  /** Where in a step Heun's second slope is taken. Default: 1. */
  alpha?: number;
}

const stochasticRules = (): Rules<StochasticSamplerOptions> => ({
  numSteps: [integer(), 18],
  sigmaMin: optional(positive()),
  sigmaMax: optional(positive()),
  rho: [positive(), 7],
  sChurn: [nonNegative(), 0],
  sMin: [nonNegative(), 0],
  sMax: [sigmaMaxRule(), Infinity],
  sNoise: [nonNegative(), 1],
  classLabels: optional(object()),
  meanHr: optional(object()),
  patching: optional(object()),
  ...samplerRules(),
});

type Absent =
  keyof SamplerOptions | 'sigmaMin' | 'sigmaMax' | 'classLabels' | 'meanHr' | 'patching';

const resolve = (owner: string, given: DeterministicSamplerOptions) =>
  resolveOptions<DeterministicSamplerOptions, Absent>(owner, given, {
    ...stochasticRules(),
    solver: [oneOf(['heun', 'euler']), 'heun'],
    discretization: [oneOf(['edm', 'vp', 've', 'iddpm']), 'edm'],
    schedule: [oneOf(['linear', 'vp', 've']), 'linear'],
    scaling: [oneOf(['none', 'vp']), 'none'],
    epsilonS: [fraction(), 1e-3],
    c1: [positive(), 1e-3],
    c2: [nonNegative(), 8e-3],
    m: [integer(), 1000],
    alpha: [positive(), 1],
  });

async function sample(
  owner: string,
  [net, latents, imgLr]: [SuperResolutionDenoiser, tf.Tensor, tf.Tensor | undefined],
  given: DeterministicSamplerOptions,
  mostGamma: number,
): Promise<tf.Tensor> {
  const options = resolve(owner, given);
  const { numSteps, sChurn, sMin, sMax, classLabels, meanHr, patching } = options;
  checkShape(owner, 'latents', latents, ['batch', 'channels', 'height', 'width']);
  const [batch, , ...grid] = latents.shape as [number, ...number[]];
  if (meanHr) checkShape(owner, 'meanHr', meanHr, [[batch, 1], 'channels', ...grid]);

  const denoise = (x: tf.Tensor, level: number) => {
    const sigma = tf.fill([1, 1, 1, 1], level);
    const mean = meanHr && tf.broadcastTo(meanHr, meanHr.shape.with(0, batch));
    const condition = mean ? joinChannels(owner, mean, 'imgLr', imgLr) : imgLr;
    const whole: Conditioning = { condition, classLabels };
    if (!patching) return denoiseConditioned(net, x, sigma, whole);
    return patching.fuse(patching.denoise(net, [patching.apply(x), sigma], whole, imgLr), batch);
  };
  const range = levelRange(owner, net, options);
  const sigmas = noiseLevels(range, options);
  const curves = {
    linear: linearCurve,
    ve: veCurve,
    vp: () => vpCurveThrough(...range, options.epsilonS),
  };
  const gamma = (sigma: number) =>
    sigma >= sMin && sigma <= sMax ? Math.min(sChurn / numSteps, mostGamma) : 0;
  const scheme = {
    solver: options.solver,
    alpha: options.alpha,
    curve: curves[options.schedule](),
    variancePreserving: options.scaling === 'vp',
    churn: sChurn > 0 ? { gamma, noiseScale: options.sNoise } : undefined,
  };
  return solve(denoise, tf.mul(latents, sigmas[0]), sigmas, scheme, options);
}

/**
 * Solves the probability flow from noise to a sample, by Heun's or Euler's method (Karras et al.
 * 2022, algorithm 1). It draws noise only if `sChurn` is above 0.
 *
 * @param latents - standard normal `[batch, channels, height, width]`, which is also the result's
 *   shape
 * @param imgLr - the condition `[batch, input channels, height, width]`, if the network has one
 */
export function deterministicSampler(
  net: SuperResolutionDenoiser,
  latents: tf.Tensor,
  imgLr?: tf.Tensor,
  options: DeterministicSamplerOptions = {},
): Promise<tf.Tensor> {
  return sample('deterministicSampler', [net, latents, imgLr], options, Math.SQRT2 - 1);
}

/**
 * Heun's method with fresh noise before each step (Karras et al. 2022, algorithm 2). As in
 * PhysicsNeMo, it does not cap that noise.
 *
 * @param latents - standard normal `[batch, channels, height, width]`, which is also the result's
 *   shape
 * @param imgLr - the condition `[batch, input channels, height, width]`, if the network has one
 */
export async function stochasticSampler(
  net: SuperResolutionDenoiser,
  latents: tf.Tensor,
  imgLr?: tf.Tensor,
  options: StochasticSamplerOptions = {},
): Promise<tf.Tensor> {
  const { sigmaMax = 800 } = resolveOptions<StochasticSamplerOptions, Absent>(
    'stochasticSampler',
    options,
    stochasticRules(),
  );
  return sample('stochasticSampler', [net, latents, imgLr], { ...options, sigmaMax }, Infinity);
}
