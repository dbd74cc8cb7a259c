// The start of each script that runs on several ranks.
import assert from 'node:assert/strict';
import * as tf from '@tensorflow/tfjs';
import { init, Rng } from '@org/physics-nemo-ts';
import { DistributedManager } from '@org/physics-nemo-ts/node';

export const manager = DistributedManager.initialize();
export const { rank, worldSize } = manager;
export const backend = await init();

/** The same on every rank. */
export const noise = (shape, seed = 0) => new Rng(seed).normal(shape);

/** Within `tolerance` of the largest expected value. */
export function assertClose(found, expected, what, tolerance = 1e-5) {
  assert.deepEqual(found.shape, expected.shape, what);
  if (expected.size === 0) return;
  const [error, scale] = tf.tidy(() =>
    [found.sub(expected), expected].map((x) => x.abs().max().arraySync()),
  );
  assert.ok(error <= tolerance * scale, `${what} is off by ${error} of ${scale} on rank ${rank}`);
}
