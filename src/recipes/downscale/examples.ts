import * as tf from '@tensorflow/tfjs-core';
import { joinPlanes, type Size } from '../../data/grid.js';
import type { Features } from './features.js';
import type { HeldOutWeights } from './first-guess.js';
import type { Pairs } from './domain.js';

/** The share of the cache that holds prepared time steps. The rest is for the files' chunks. */
export const EXAMPLES_SHARE = 0.75;

/** One time step as the networks see it. */
export interface Example {
  input: Float32Array;
  /** 0 where the truth is missing. */
  target: Float32Array;
  /** 1 where the truth is known, else 0. */
  known: Float32Array;
}

/** Examples as tensors `[batch, channels, height, width]`. */
export type Batch = Record<keyof Example, tf.Tensor>;

/**
 * A function from a time's index to its example. Its first guess was fitted without it, so that the
 * networks learn errors of the size that they will meet.
 */
export function exampleReader(
  pairs: Pairs,
  features: Features,
  heldOut: HeldOutWeights,
  cacheMegabytes: number,
): (time: number) => Promise<Example> {
  const cache = new Map<number, Example>();
  let bytes = 0;
  return async (time) => {
    const cached = cache.get(time);
    if (cached) return cached;
    const snapshot = await pairs.read(time);
    const encoding = features.encode(snapshot, heldOut(time));
    const target = encoding.target(snapshot.truth);
    const example = {
      input: encoding.input,
      target: target.map((value) => value || 0),
      known: target.map((value) => Number(!Number.isNaN(value))),
    };
    if (cache.has(time)) return example;
    bytes += example.input.byteLength + 2 * target.byteLength;
    if (bytes <= EXAMPLES_SHARE * cacheMegabytes * 2 ** 20) cache.set(time, example);
    return example;
  };
}

/** Arrays `[channels, height, width]` as one tensor `[arrays, channels, height, width]`. */
export function stackImages(images: readonly Float32Array[], { height, width }: Size): tf.Tensor {
  const channels = images[0].length / (height * width);
  return tf.tensor(joinPlanes(images), [images.length, channels, height, width]);
}

/** The examples as tensors. */
export function toBatch(examples: readonly Example[], size: Size): Batch {
  const stack = (part: keyof Example) =>
    stackImages(
      examples.map((example) => example[part]),
      size,
    );
  return { input: stack('input'), target: stack('target'), known: stack('known') };
}
