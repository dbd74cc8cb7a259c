// Counts WebGPU's dispatches for `unet`, with our fused kernels and without. It times nothing.
import * as tf from '@tensorflow/tfjs';
import { init } from '@org/physics-nemo-ts';
import { makeWorkload } from './workloads.js';

await init({ backend: 'webgpu' });
let dispatches = 0;
// The work itself is left out, so that a software device will do.
globalThis.GPUComputePassEncoder.prototype.dispatchWorkgroups = () => void dispatches++;
const { model, inputs } = makeWorkload('unet');

function count(work) {
  dispatches = 0;
  tf.tidy(() => void work());
  return dispatches;
}

const forward = () => model.forward(...inputs);
const counts = () => ({
  forward: count(forward),
  'with gradients': count(() => tf.variableGrads(() => forward().square().mean())),
});

const fused = counts();
for (const { kernelName } of tf.getKernelsForBackend('webgpu')) {
  if (kernelName.startsWith('Nemo')) tf.unregisterKernel(kernelName, 'webgpu');
}
console.table({ fused, unfused: counts() });
