import * as tf from '@tensorflow/tfjs-core';
import { callback, object, optional, type Rules } from '../core/options.js';
import { breathe, type LongWorkOptions, longWorkRules } from '../core/progress.js';
import { currentRng, type RandomSource } from '../ops/rng.js';
import { linearCurve, type NoiseCurve } from './schedules.js';

/** An estimate of the clean `x`, from a noisy one at level `sigma`. Both have one shape. */
export type Denoise = (x: tf.Tensor, sigma: number) => tf.Tensor;

/**
 * Stands in for each call of the denoiser, and returns the estimate to use instead. It may call
 * `denoise` as often as it likes, and differentiate it. It runs inside `tf.tidy`.
 *
 * @example
 * const nonNegative: Guidance = (denoise, x, sigma) => tf.relu(denoise(x, sigma));
 */
export type Guidance = (denoise: Denoise, x: tf.Tensor, sigma: number) => tf.Tensor;

/** What every sampler accepts. */
export interface SamplerOptions extends LongWorkOptions {
  /** The source of noise. Use `Rng.stack` to give each member a seed. Default: the current one. */
  rng?: RandomSource;
  /** Steers the samples. */
  guidance?: Guidance;
}

/** The rules of {@link SamplerOptions}. */
export const samplerRules = (): Rules<SamplerOptions> => ({
  rng: optional(object()),
  guidance: optional(callback()),
  ...longWorkRules(),
});

/** How to step through the noise levels. */
export interface Scheme {
  solver: 'euler' | 'heun';
  /** Where in a step Heun's second slope is taken. Default: 1, its end. */
  alpha?: number;
  /** Default: sigma = t. */
  curve?: NoiseCurve;
  /** Whether x is scaled by 1 / √(1 + sigma²). Default: `false`. */
  variancePreserving?: boolean;
  /** Raises the level from `sigma` by the share `gamma` before each step, with fresh noise. */
  churn?: { gamma(sigma: number): number; noiseScale: number };
  /** A floor under the level that divides the slope. Default: 0. */
  leastSigma?: number;
}

/**
 * Takes `start`, which is at the first noise level and which it disposes, through `sigmas` and on
 * to no noise: algorithms 1 and 2 of Karras et al. 2022. Every sampler is this, with its own
 * levels.
 */
export async function solve(
  network: Denoise,
  start: tf.Tensor,
  sigmas: readonly number[],
  { solver, alpha = 1, curve = linearCurve(), variancePreserving, churn, leastSigma = 0 }: Scheme,
  { rng = currentRng(), guidance, onProgress, signal }: SamplerOptions,
): Promise<tf.Tensor> {
  const denoise: Denoise = guidance ? (x, sigma) => guidance(network, x, sigma) : network;
  const scale = (sigma: number) => (variancePreserving ? (1 + sigma ** 2) ** -0.5 : 1);

  /** dx/dt of the probability flow (their eq. 4). */
  function slope(x: tf.Tensor, t: number): tf.Tensor {
    const [sigma, rate] = [curve.sigma(t), curve.slope(t)];
    const s = scale(sigma);
    const plain = s === 1 ? x : tf.div(x, s);
    const pull = tf.mul(
      tf.sub(plain, denoise(plain, sigma)),
      (s * rate) / Math.max(sigma, leastSigma),
    );
    return variancePreserving ? tf.sub(pull, tf.mul(x, sigma * rate * s ** 2)) : pull;
  }

  function step(x: tf.Tensor, sigma: number, next: number): tf.Tensor {
    const raised = sigma * (1 + (churn?.gamma(sigma) ?? 0));
    if (churn) {
      const added = Math.sqrt(raised ** 2 - sigma ** 2) * scale(raised) * churn.noiseScale;
      x = tf.add(tf.mul(x, scale(raised) / scale(sigma)), tf.mul(rng.normal(x.shape), added));
    }
    const t = curve.time(raised);
    const h = curve.time(next) - t;
    const first = tf.tidy(() => slope(x, t));
    if (solver === 'euler' || next === 0) return tf.add(x, tf.mul(first, h));
    const second = tf.tidy(() => slope(tf.add(x, tf.mul(first, alpha * h)), t + alpha * h));
    return tf.add(x, tf.add(tf.mul(first, h - h / (2 * alpha)), tf.mul(second, h / (2 * alpha))));
  }

  let x = tf.mul(start, scale(sigmas[0]));
  start.dispose();
  try {
    for (const [i, sigma] of sigmas.entries()) {
      await breathe(signal);
      const before = x;
      x = tf.tidy(() => step(before, sigma, sigmas[i + 1] ?? 0));
      before.dispose();
      onProgress?.({ fraction: (i + 1) / sigmas.length });
    }
    return x;
  } catch (error) {
    x.dispose();
    throw error;
  }
}
