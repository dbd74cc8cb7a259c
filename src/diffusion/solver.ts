import * as tf from '@tensorflow/tfjs-core';
import { callback, object, optional, type Rules } from '../core/options.js';
import { breathe, type LongWorkOptions } from '../core/progress.js';
import type { RandomSource } from '../ops/rng.js';

/** An estimate of the clean `x`, from a noisy one at level `sigma`. */
export type Denoise = (x: tf.Tensor, sigma: number) => tf.Tensor;

/** What every sampler accepts. */
export interface SamplerOptions extends LongWorkOptions {
  /** The source of noise. Use `Rng.stack` to give each member a seed. Default: the current one. */
  rng?: RandomSource;
}

/** The rules of {@link SamplerOptions}. */
export const samplerRules = (): Rules<SamplerOptions> => ({
  rng: optional(object()),
  onProgress: optional(callback()),
  signal: optional(object()),
});

/** Takes x from one time to the next. It runs inside `tf.tidy`. */
export type Step = (x: tf.Tensor, from: number, to: number) => tf.Tensor;

/** Steps `start`, which it disposes, through `times` and on to 0. */
export async function integrate(
  start: tf.Tensor,
  times: readonly number[],
  step: Step,
  { onProgress, signal }: LongWorkOptions,
): Promise<tf.Tensor> {
  let x = start;
  try {
    for (const [i, time] of times.entries()) {
      await breathe(signal);
      const before = x;
      x = tf.tidy(() => step(before, time, times[i + 1] ?? 0));
      before.dispose();
      onProgress?.({ fraction: (i + 1) / times.length });
    }
    return x;
  } catch (error) {
    x.dispose();
    throw error;
  }
}
