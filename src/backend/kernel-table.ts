import * as tf from '@tensorflow/tfjs-core';
import type { FusedKernels, FusedName } from './fused-kernels.js';

type Result = tf.TensorInfo | tf.TensorInfo[];

/** Our version of a stock kernel, for float32 inputs. It returns `undefined` to decline a case. */
export type StockKernelOn<Backend, Inputs, Attrs> = (
  backend: Backend,
  inputs: Inputs,
  attrs: Attrs,
) => Result | undefined;

/** Our versions of stock kernels, by TensorFlow.js's names. */
export type StockKernelsOn<Backend> = Record<string, StockKernelOn<Backend, never, never>>;

/** The named fused kernels. */
export type FusedTableOn<Backend, Names extends FusedName> = {
  [Name in Names]: (backend: Backend, ...call: FusedKernels<tf.TensorInfo>[Name]) => Result;
};

/** The inputs of a stock kernel that takes one tensor. */
export interface OneInput {
  x: tf.TensorInfo;
}

/** Calls one of our kernels, with what TensorFlow.js passes. */
export type Invoke<Backend> = <R>(
  kernel: (backend: Backend, inputs: never, attrs: never) => R,
  call: Parameters<tf.KernelFunc>[0],
) => R;

interface Tables<Backend> {
  /** The backend whose kernels serve wherever we have none. */
  base: string;
  stock: StockKernelsOn<Backend>;
  fused: Partial<FusedTableOn<Backend, FusedName>>;
  invoke: Invoke<Backend>;
}

const allFloat32 = (inputs: tf.NamedTensorInfoMap = {}) =>
  Object.values(inputs).every((input) => input?.dtype === 'float32');

/** Registers our kernels for a backend, in place of any that it has. */
export function registerKernels<Backend>(
  backendName: string,
  { base, stock, fused, invoke }: Tables<Backend>,
): void {
  const kernels = new Map<string, tf.KernelFunc>();
  for (const { kernelName, kernelFunc: theirs } of tf.getKernelsForBackend(base)) {
    const ours = stock[kernelName];
    const either: tf.KernelFunc = (call) =>
      (allFloat32(call.inputs) ? invoke(ours, call) : undefined) ?? theirs(call);
    kernels.set(kernelName, kernelName in stock ? either : theirs);
  }
  for (const [name, kernel] of Object.entries(fused)) {
    kernels.set(name, (call) => invoke<Result>(kernel, call));
  }
  for (const [kernelName, kernelFunc] of kernels) {
    if (tf.getKernel(kernelName, backendName)) tf.unregisterKernel(kernelName, backendName);
    tf.registerKernel({ kernelName, backendName, kernelFunc });
  }
}
