import * as tf from '@tensorflow/tfjs-core';
import { finite, oneOf, type Rules } from '../core/options.js';
import { currentRng } from '../ops/rng.js';

const MODES = ['xavier_uniform', 'xavier_normal', 'kaiming_uniform', 'kaiming_normal'] as const;

/** How a layer draws its initial weights. */
export interface WeightInit {
  /**
   * The variance is 2 / (fan in + fan out) for Xavier, 1 / fan in for Kaiming. Default:
   * `kaiming_normal`.
   */
  initMode?: (typeof MODES)[number];
  /** Multiplies the drawn weight. Default: 1. */
  initWeight?: number;
  /** Multiplies the drawn bias. Default: 0. */
  initBias?: number;
}

/** The rules of {@link WeightInit}. */
export const weightInitRules = (): Rules<WeightInit> => ({
  initMode: [oneOf(MODES), 'kaiming_normal'],
  initWeight: [finite(), 1],
  initBias: [finite(), 0],
});

/** Uniform on [-bound, bound). */
export const symmetricUniform = (shape: number[], bound: number) =>
  tf.tidy(() => tf.sub(tf.mul(currentRng().uniform(shape), 2 * bound), bound));

/** Normal, with mean 0. */
export const scaledNormal = (shape: number[], deviation: number) =>
  tf.tidy(() => tf.mul(currentRng().normal(shape), deviation));

/** Functions that draw a weight `[out, in, ...taps]`, and its bias `[out]`. */
export function initialWeights(shape: number[], init: Required<WeightInit>) {
  const [outputs, inputs, ...taps] = shape;
  const fan = init.initMode.startsWith('xavier') ? (inputs + outputs) / 2 : inputs;
  const deviation = (fan * tf.util.sizeFromShape(taps)) ** -0.5;
  const draw = (sizes: number[], gain: number) => {
    if (gain === 0) return tf.zeros(sizes);
    return init.initMode.endsWith('uniform')
      ? symmetricUniform(sizes, Math.sqrt(3) * deviation * gain)
      : scaledNormal(sizes, deviation * gain);
  };
  return { weight: () => draw(shape, init.initWeight), bias: () => draw([outputs], init.initBias) };
}

/** A Xavier-uniform weight `[out, in, ...taps]`. */
export const xavierUniform = (shape: number[]) =>
  initialWeights(shape, { initMode: 'xavier_uniform', initWeight: 1, initBias: 0 }).weight();
