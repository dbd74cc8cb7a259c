import type { TensorInfo } from '@tensorflow/tfjs-core';
import type { FusedKernels, FusedName } from '../fused-kernels.js';
import type { SimdBackend } from './simd-backend.js';

type Result = TensorInfo | TensorInfo[];

/** Our version of a stock kernel, for float32 inputs. It returns `undefined` to decline a case. */
export type StockKernel<Inputs, Attrs = object> = (
  backend: SimdBackend,
  inputs: Inputs,
  attrs: Attrs,
) => Result | undefined;

/** Our versions of stock kernels, by TensorFlow.js's names. */
export type StockKernels = Record<string, StockKernel<never, never>>;

/** The named fused kernels. */
export type FusedTable<Names extends FusedName> = {
  [Name in Names]: (backend: SimdBackend, ...call: FusedKernels<TensorInfo>[Name]) => Result;
};

/** The inputs of a stock kernel that takes one tensor. */
export interface OneInput {
  x: TensorInfo;
}
