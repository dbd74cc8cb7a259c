// Files hold whole arrays, of which a rank may hold only its parts. They cross one at a time.
import * as tf from '@tensorflow/tfjs-core';
import { ShapeError, show } from '../core/errors.js';
import { NumericArray } from '../formats/numeric-array.js';
import type { Module } from '../nn/module.js';
import { shardings } from '../parallel/sharding.js';
import { toArray, toTensor } from './tensors.js';

/** Reads `values`, which are split over the ranks as `parameter` is. All ranks must call it. */
export type ReadWhole = (values: tf.Tensor, parameter: tf.Tensor) => Promise<NumericArray>;

/** Whether this rank holds only a part of some weights. */
export const isSharded = (model: Module) => model.parameters().some((x) => shardings.has(x));

/** The shape that files give a parameter. */
export const wholeShape = (parameter: tf.Tensor) =>
  shardings.get(parameter)?.shape ?? parameter.shape;

/** For the rank that writes. */
export const readWhole: ReadWhole = (values, parameter) => {
  const whole = shardings.get(parameter)?.gather(values);
  const array = toArray(whole ?? values);
  whole?.dispose();
  return array;
};

/** For the other ranks, which hand in their parts and keep nothing. */
export const handIn: ReadWhole = (values, parameter) => {
  shardings.get(parameter)?.gather(values).dispose();
  return Promise.resolve(new NumericArray([0], new Float32Array()));
};

/** A model's state dict, as files hold it. */
export async function wholeWeights(model: Module, read = readWhole) {
  const reads = [...model.stateDict()].map(async ([key, x]) => [key, await read(x, x)] as const);
  return new Map(await Promise.all(reads));
}

/** A new tensor: the part of `array` that goes with this rank's part of `parameter`. */
export function toPart(array: NumericArray, parameter: tf.Tensor): tf.Tensor {
  const sharding = shardings.get(parameter);
  return sharding ? tf.tidy(() => sharding.part(toTensor(array))) : toTensor(array);
}

/** Loads a file's weights, as `Module.loadStateDict` does. */
export function loadWholeWeights(model: Module, weights: ReadonlyMap<string, NumericArray>): void {
  const parameters = model.namedParameters();
  const convert = (name: string, array: NumericArray) => {
    const parameter = parameters.get(name);
    if (!parameter || !shardings.has(parameter)) return toTensor(array);
    const shape = wholeShape(parameter);
    if (String(array.shape) === String(shape)) return toPart(array, parameter);
    // Here, since an array of another model could pass for this rank's part.
    throw new ShapeError(
      `The weights do not fit this ${model.constructor.name}:\n` +
        `  wrong shape: ${name} is ${show(array.shape)}, not ${show(shape)}`,
    );
  };
  tf.tidy(() => {
    model.loadStateDict(new Map([...weights].map(([name, x]) => [name, convert(name, x)])));
  });
}
