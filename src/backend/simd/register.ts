import * as tf from '@tensorflow/tfjs-core';
import type { FusedName } from '../fused-kernels.js';
import { type Invoke, registerKernels } from '../kernel-table.js';
import { attentionKernels } from './attention.js';
import { convolutionKernels, windowKernels } from './convolution.js';
import { copyKernels } from './copy.js';
import { derivedKernels } from './derived.js';
import { activationKernels, elementwiseKernels } from './elementwise.js';
import { fourierKernels } from './fourier.js';
import { groupNormKernels } from './group-norm.js';
import type { KernelHost } from './kernel-host.js';
import type { FusedTable, StockKernels } from './kernel-table.js';
import { linearKernels } from './linear.js';
import { matmulKernels } from './matmul.js';
import { optimizerKernels } from './optimizer.js';
import { randomKernels } from './random.js';
import { reduceKernels } from './reduce.js';
import { rowKernels } from './rows.js';
import { SimdBackend } from './simd-backend.js';
import { windowAttentionKernels } from './window-attention.js';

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
  ...derivedKernels,
  ...fourierKernels,
  ...groupNormKernels,
  ...linearKernels,
  ...optimizerKernels,
  ...randomKernels,
  ...rowKernels,
  ...windowAttentionKernels,
  ...windowKernels,
};

const invoke: Invoke<SimdBackend> = (kernel, { backend, inputs, attrs }) => {
  const simd = backend as SimdBackend;
  return simd.execute(() => kernel(simd, inputs as never, attrs as never));
};

/** Registers a backend that runs on `host`, or moves the one of that name to `host`. */
export function registerSimdBackend(backendName: string, host: KernelHost): void {
  if (tf.findBackendFactory(backendName)) {
    const backend = tf.findBackend(backendName) as SimdBackend;
    backend.derived.clear();
    backend.host = host;
    return;
  }
  tf.registerBackend(backendName, () => new SimdBackend(host));
  registerKernels(backendName, { base: 'cpu', stock: STOCK_KERNELS, fused: FUSED_KERNELS, invoke });
}
