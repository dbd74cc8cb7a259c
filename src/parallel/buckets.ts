import * as tf from '@tensorflow/tfjs-core';
import { valuesOf } from './exchange.js';
import type { ProcessGroup } from './process-group.js';

/** Floats in one message: enough to hide the latency, and few enough to stay in a cache. */
const BUCKET = 2 ** 20;

/**
 * The sum of each tensor over the ranks, as new tensors, in a few large messages. One that a rank lacks
 * counts as 0 there, and one that all lack stays `undefined`.
 */
export function summedTogether(
  group: ProcessGroup,
  tensors: readonly (tf.Tensor | undefined)[],
  shapes: readonly (readonly number[])[],
): (tf.Tensor | undefined)[] {
  const held = Float32Array.from(shapes, (_, i) => Number(tensors[i] !== undefined));
  group.allReduce(held);
  const sizes = shapes.map((shape, i) => (held[i] > 0 ? tf.util.sizeFromShape([...shape]) : 0));
  const sums: (tf.Tensor | undefined)[] = [];
  while (sums.length < shapes.length) {
    const [first, starts] = [sums.length, [0]];
    do starts.push(starts[starts.length - 1] + sizes[first + starts.length - 1]);
    while (starts[starts.length - 1] + sizes[first + starts.length - 1] <= BUCKET);
    const bucket = new Float32Array(starts[starts.length - 1]);
    const members = starts
      .slice(1)
      .map((end, k) => ({ i: first + k, values: bucket.subarray(starts[k], end) }));
    for (const { i, values } of members) if (tensors[i]) values.set(valuesOf(tensors[i]));
    group.allReduce(bucket);
    for (const { i, values } of members)
      sums.push(held[i] > 0 ? tf.tensor(values, [...shapes[i]]) : undefined);
  }
  return sums;
}
