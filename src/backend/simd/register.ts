import * as tf from '@tensorflow/tfjs-core';
import type { FusedName } from '../fused-kernels.js';
import { attentionKernels } from './attention.js';
import { convolutionKernels, windowKernels } from './convolution.js';
import { copyKernels } from './copy.js';
import { activationKernels, elementwiseKernels } from './elementwise.js';
import { groupNormKernels } from './group-norm.js';
import type { KernelHost } from './kernel-host.js';
import type { FusedTable, StockKernels } from './kernel-table.js';
import { matmulKernels } from './matmul.js';
import { optimizerKernels } from './optimizer.js';
import { randomKernels } from './random.js';
import { reduceKernels } from './reduce.js';
import { SimdBackend } from './simd-backend.js';

/** Every stock kernel that has a version of ours. */
export const STOCK_KERNELS: StockKernels = {
  ...convolutionKernels,
  ...copyKernels,
  ...elementwiseKernels,
  ...matmulKernels,
  ...reduceKernels,
};

const FUSED_KERNELS: FusedTable<FusedName> = {
  ...activationKernels,
  ...attentionKernels,
  ...groupNormKernels,
  ...optimizerKernels,
  ...randomKernels,
  ...windowKernels,
};

function allFloat32(inputs: tf.NamedTensorInfoMap = {}): boolean {
  return Object.values(inputs).every((input) => input?.dtype === 'float32');
}

function invoke<Result>(
  kernel: (backend: SimdBackend, inputs: never, attrs: never) => Result,
  { backend, inputs, attrs }: Parameters<tf.KernelFunc>[0],
): Result {
  const simd = backend as SimdBackend;
  return simd.execute(() => kernel(simd, inputs as never, attrs as never));
}

/** Registers a backend that runs on `host`, or moves the one of that name to `host`. */
export function registerSimdBackend(backendName: string, host: KernelHost): void {
  if (tf.findBackendFactory(backendName)) {
    (tf.findBackend(backendName) as SimdBackend).host = host;
    return;
  }
  tf.registerBackend(backendName, () => new SimdBackend(host));

  const kernels = new Map<string, tf.KernelFunc>();
  for (const { kernelName, kernelFunc: stock } of tf.getKernelsForBackend('cpu')) {
    const ours = STOCK_KERNELS[kernelName];
    const either: tf.KernelFunc = (call) =>
      (allFloat32(call.inputs) ? invoke(ours, call) : undefined) ?? stock(call);
    kernels.set(kernelName, kernelName in STOCK_KERNELS ? either : stock);
  }
  for (const [name, kernel] of Object.entries(FUSED_KERNELS))
    kernels.set(name, (call) => invoke(kernel, call));
  for (const [kernelName, kernelFunc] of kernels) {
    if (!tf.getKernel(kernelName, backendName)) {
      tf.registerKernel({ kernelName, backendName, kernelFunc });
    }
  }
}
