import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import type { FusedName } from '../fused-kernels.js';
import { registerKernels } from '../kernel-table.js';
import { attentionKernels } from './attention.js';
import { windowKernels } from './convolution.js';
import { copyKernels } from './copy.js';
import { activationKernels, elementwiseKernels } from './elementwise.js';
import { type FusedTable, Gpu } from './gpu.js';
import { groupNormKernels } from './group-norm.js';
import { optimizerKernels } from './optimizer.js';
import { randomKernels } from './random.js';
import { rowKernels } from './rows.js';
import { softmaxKernels } from './softmax.js';

// Fourier transforms and window attention are matrix products here, which their compositions do.
const FUSED_KERNELS: Partial<FusedTable<FusedName>> = {
  ...activationKernels,
  ...attentionKernels,
  ...groupNormKernels,
  ...optimizerKernels,
  ...randomKernels,
  ...rowKernels,
  ...windowKernels,
};

let served: { backend: WebGPUBackend; gpu: Gpu } | undefined;

/** Adds our kernels to TensorFlow.js's WebGPU backend. */
export function registerWebGpuKernels(backend: WebGPUBackend): Gpu {
  if (served?.backend === backend) return served.gpu;
  const { gpu } = (served = { backend, gpu: new Gpu(backend) });
  registerKernels<Gpu>('webgpu', {
    base: 'webgpu',
    stock: { ...copyKernels, ...elementwiseKernels, ...softmaxKernels },
    fused: FUSED_KERNELS,
    invoke: (kernel, { inputs, attrs }) => kernel(gpu, inputs as never, attrs as never),
  });
  return gpu;
}
