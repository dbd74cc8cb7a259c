// Which parameters are spread over ranks. Checkpoints and the training loop ask here.
import type * as tf from '@tensorflow/tfjs-core';
import type { ProcessGroup } from './process-group.js';

/** How a variable holds only this rank's part of a parameter. Optimizer state is split alike. */
export interface Sharding {
  group: ProcessGroup;
  /** The shape of the whole, as files have it. */
  shape: readonly number[];
  /**
   * Whether the ranks of `group` see different data, as in fully sharded training. The variable's gradient
   * is then already summed over them. Otherwise they share one loss, as in a model-parallel layer.
   */
  acrossData: boolean;
  /** The whole, from this rank's part, as a new tensor. Every rank of the group must call it. */
  gather(part: tf.Tensor): tf.Tensor;
  /** This rank's part of the whole, as a new tensor. */
  part(whole: tf.Tensor): tf.Tensor;
}

/** The sharding of each variable that has one. */
export const shardings = /* @__PURE__ */ new WeakMap<tf.Tensor, Sharding>();
