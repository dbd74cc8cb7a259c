// Into and out of a region in which each rank does a part (Shoeybi et al. 2019). Outside it every rank holds
// the same tensors, and the same loss, which the gradients count once.
import * as tf from '@tensorflow/tfjs-core';
import { axisOf, checkSizes, gathered, ownPart, summed, withGradient } from './exchange.js';
import { type GroupLike, groupOf, splitSizes } from './process-group.js';

/** The same tensor, whose gradient is summed over the ranks. */
export const copyToParallelRegion = (input: tf.Tensor, group?: GroupLike): tf.Tensor =>
  withGradient(input, tf.clone, (dy) => reduceFromParallelRegion(dy, group));

/** The sum of every rank's tensor, on every rank. */
export const reduceFromParallelRegion = (input: tf.Tensor, group?: GroupLike): tf.Tensor =>
  withGradient(
    input,
    (x) => summed(groupOf(group), x),
    (dy) => copyToParallelRegion(dy, group),
  );

/** This rank's part along `dim`, as `splitSizes` shares it out. */
export function scatterToParallelRegion(
  input: tf.Tensor,
  dim: number,
  group?: GroupLike,
): tf.Tensor {
  const [ranks, axis] = [groupOf(group), axisOf('scatterToParallelRegion', input, dim)];
  const sizes = splitSizes(input.shape[axis], ranks.size);
  return withGradient(
    input,
    (x) => ownPart(ranks, x, axis, sizes),
    (dy) => gathered(ranks, dy, axis, sizes),
  );
}

/** Every rank's part, joined along `dim`. `shapes` has their lengths there. */
export function gatherFromParallelRegion(
  input: tf.Tensor,
  dim: number,
  shapes: readonly number[],
  group?: GroupLike,
): tf.Tensor {
  const [ranks, axis] = [groupOf(group), axisOf('gatherFromParallelRegion', input, dim)];
  checkSizes('gatherFromParallelRegion', ranks, shapes, [input.shape[axis], shapes?.[ranks.rank]]);
  return withGradient(
    input,
    (x) => gathered(ranks, x, axis, shapes),
    (dy) => ownPart(ranks, dy, axis, shapes),
  );
}
