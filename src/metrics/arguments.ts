import * as tf from '@tensorflow/tfjs-core';
import { checkValue, rule } from '../core/options.js';

/** Accepts a tensor of any shape. */
export const tensor = () => rule<tf.Tensor>('a tensor', (value) => value instanceof tf.Tensor);

/** Throws unless each of these arguments is a tensor. */
export function checkTensors(owner: string, named: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(named)) checkValue(owner, name, value, tensor());
}

/** Accepts an axis of a tensor of this rank, counted from either end. */
export const axisOf = (rank: number) =>
  rule<number>(
    `an axis from ${-rank} to ${rank - 1}`,
    (dim) => typeof dim === 'number' && Number.isInteger(dim) && dim >= -rank && dim < rank,
  );
