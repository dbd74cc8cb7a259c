import * as tf from '@tensorflow/tfjs-core';
import { planeOf } from '../../data/grid.js';
import type { Coefficients } from '../../diffusion/preconditioning.js';
import { type RandomSource, Rng } from '../../ops/rng.js';
import { linearWaves } from '../../physics/shallow-water/linear-waves.js';
import type { CoastalScenario, Terrain } from '../../physics/shallow-water/scenario.js';
import { drawSwell, offshoreSpeed } from '../../physics/shallow-water/swell.js';
import { stacked, type StormCoding } from './storm-coding.js';

/** The size of the noise that is merely smooth, which keeps the network from learning storms by heart. */
const SMOOTH = 0.03;

/** Smooths the last axis with a Gaussian of `reach` entries, and keeps the variance of white noise. */
function smoothed(x: tf.Tensor, reach: number): tf.Tensor {
  const size = x.shape[x.rank - 1];
  const kernel = tf.tensor2d(
    planeOf({ height: size, width: size }, (i, j) => Math.exp(-(((i - j) / reach) ** 2) / 2)),
    [size, size],
  );
  const normalised = tf.div(kernel, tf.sqrt(tf.sum(tf.square(kernel), 0, true)));
  return tf.reshape(tf.matMul(tf.reshape(x, [-1, size]), normalised), x.shape);
}

/** `[batch, 3 × frames, height, width]` of unit variance, which is smooth over `distance` and in time. */
export function smoothNoise(
  rng: RandomSource,
  shape: readonly number[],
  { dx, dy }: Terrain,
  distance: number,
): tf.Tensor {
  const [batch, channels, height, width] = shape;
  return tf.tidy(() => {
    // Each turn brings the next axis to the end: x, then y, then time.
    const smooth = [distance / dx, distance / dy, 1].reduce(
      (x, cells) => tf.transpose(smoothed(x, cells), [0, 3, 1, 2]),
      rng.normal([3 * batch, channels / 3, height, width]),
    );
    return tf.reshape(smooth, [...shape]);
  });
}

/** Where a storm is, and what drives it. */
export type Storm = Pick<CoastalScenario, 'terrain' | 'forcing'>;
type Timing = Record<'frames' | 'interval' | 'manning', number>;
type Waves = NonNullable<CoastalScenario['waves']>;

/** Training meets each scenario many times. */
const solved = new WeakMap<Waves, { key: unknown[]; values: Float32Array }>();

function linearOf(coding: StormCoding, waves: Waves, timing: Timing): Float32Array {
  const { terrain, forcing, still } = coding;
  const [key, known] = [[terrain, forcing, timing], solved.get(waves)];
  if (known?.key.every((part, i) => part === key[i])) return known.values;
  const { heightAt, settled } = drawSwell(terrain, forcing, new Rng(waves.seed));
  const values = coding.encodeRipples(
    linearWaves(terrain, forcing, still, { heightAt, settled: settled + waves.start }, timing),
  );
  solved.set(waves, { key, values });
  return values;
}

/**
 * Forward noise that water could have: each storm's `waves` under the linear shallow-water equations, and
 * a little that is smooth over the distance that a wave travels between two frames of
 * one storm, by default the first.
 */
export function waveNoise(
  rng: RandomSource,
  codings: readonly StormCoding[],
  waves: readonly Waves[],
  timing: Timing,
  { terrain, forcing }: Storm = codings[0],
): tf.Tensor {
  return tf.tidy(() => {
    const linear = stacked(codings, (coding, i) => linearOf(coding, waves[i], timing));
    const smooth = smoothNoise(
      rng,
      linear.shape,
      terrain,
      offshoreSpeed(terrain, forcing) * timing.interval,
    );
    return tf.add(
      linear,
      tf.mul(
        smooth,
        tf.mul(
          stacked(codings, (own) => own.reach),
          SMOOTH,
        ),
      ),
    );
  });
}

/** How far, in wave amplitudes, the solver usually is from the linear waves. */
const NONLINEAR = 0.3;

/**
 * The preconditioning for that noise. In training it has the very waves of the clean sample, so x is nearly
 * 1 + sigma times that, and the network adds only what steepening, breaking and flooding change. Such a
 * coupling leaves the law of the samples as it is, as in flow matching.
 */
export function waveCoefficients(sigma: tf.Tensor): Coefficients {
  const share = tf.reciprocal(tf.add(sigma, 1));
  return {
    skip: share,
    in: share,
    out: tf.mul(tf.mul(sigma, share), NONLINEAR),
    noise: tf.div(tf.log(sigma), 4),
  };
}
