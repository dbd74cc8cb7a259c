// The parameters of a model whose ranks share one loss.
import * as tf from '@tensorflow/tfjs-core';
import { gathered, ownPart, valuesOf } from './exchange.js';
import { type ProcessGroup, splitSizes } from './process-group.js';
import { shardings } from './sharding.js';

/** Rank 0's x, on every rank. */
function firstRanks(group: ProcessGroup, x: tf.Tensor): tf.Tensor {
  const { buffer, byteOffset, byteLength } = valuesOf(x);
  const bytes = group.broadcast(new Uint8Array(buffer, byteOffset, byteLength));
  return tf.tensor(new Float32Array(Uint8Array.from(bytes).buffer), x.shape);
}

/** A variable with this rank's part, along `axis`, of rank 0's `whole`. It disposes `whole`. */
export function splitParameter(group: ProcessGroup, whole: tf.Tensor, axis: number): tf.Variable {
  const { shape } = whole;
  const sizes = splitSizes(shape[axis], group.size);
  const part = (x: tf.Tensor) => ownPart(group, x, axis, sizes);
  const gather = (x: tf.Tensor) => gathered(group, x, axis, sizes);
  const variable = tf.tidy(() => tf.variable(part(firstRanks(group, whole))));
  whole.dispose();
  shardings.set(variable, { group, shape, acrossData: false, gather, part });
  return variable;
}

/** Gives rank 0's values to the parameters that are not split, in case the ranks' seeds differ. */
export function startAlike(group: ProcessGroup, parameters: readonly tf.Variable[]): void {
  if (group.size === 1) return;
  for (const parameter of parameters)
    if (!shardings.has(parameter)) tf.tidy(() => parameter.assign(firstRanks(group, parameter)));
}
