// Which variables only stand in for a share, as those of a fully sharded model's layers do.
import type * as tf from '@tensorflow/tfjs-core';

/** What a stand-in stands for. */
export interface Share {
  variable: tf.Variable;
  /** The whole, as a new tensor whose gradient goes to `variable`. All ranks must call it. */
  whole(this: void): tf.Tensor;
}

/** The share of each stand-in. */
export const shares = /* @__PURE__ */ new WeakMap<tf.Tensor, Share>();

/** The variable that holds this rank's values of a parameter, and gets its gradient. */
export const heldVariable = (parameter: tf.Variable) =>
  shares.get(parameter)?.variable ?? parameter;
