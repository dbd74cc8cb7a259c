import type * as tf from '@tensorflow/tfjs-core';

/** Picks `[batch, nGridChannels, height, width]` from the whole grid `[nGridChannels, H, W]`. */
export type EmbeddingSelector = (grid: tf.Tensor) => tf.Tensor;

let placement: EmbeddingSelector | undefined;

/** The selector of the innermost {@link withPlacement}. */
export const currentPlacement = () => placement;

/**
 * Tells every network that `work` calls where its images lie in the whole grid. No preconditioner
 * or loss in between has to pass that on, which is why windows work with all of them, and with
 * users'.
 */
export function withPlacement<T>(selector: EmbeddingSelector, work: () => T): T {
  const outer = placement;
  placement = selector;
  try {
    return work();
  } finally {
    placement = outer;
  }
}
