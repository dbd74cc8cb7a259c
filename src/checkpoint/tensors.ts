import * as tf from '@tensorflow/tfjs-core';
import { NumericArray } from '../formats/numeric-array.js';

/** The values that `tensor` has now, even if it is a variable that changes while they are read. */
export async function toArray(tensor: tf.Tensor): Promise<NumericArray> {
  const values = await tensor.data();
  // A cast to float32 relabels a tensor, and leaves its integers as they are.
  const relabelled = tensor.dtype === 'float32' && !(values instanceof Float32Array);
  return new NumericArray([...tensor.shape], relabelled ? Float32Array.from(values) : values);
}

/** A new tensor. */
export function toTensor({ values, shape, type }: NumericArray): tf.Tensor {
  return tf.tensor(values, shape, ({ F32: 'float32', I32: 'int32', BOOL: 'bool' } as const)[type]);
}
