import * as tf from '@tensorflow/tfjs-core';
import { BackendError } from '../../core/errors.js';
import type { FusedKernels } from '../fused-kernels.js';
import type { BackendInfo, InitOptions } from '../init.js';
import { loadAddon } from '../native/addon.js';
import { isInstalled, loadPeer, nodeBuiltin, nodeRequire } from '../node-runtime.js';
import { CHUNK, tasksFor } from '../simd/kernel-host.js';

const [CUDA, CPU] = ['@tensorflow/tfjs-node-gpu', '@tensorflow/tfjs-node'];
const INSTALL = `Run "npm install ${CUDA}" for CUDA, or "npm install ${CPU}", and let its install script run`;

/** tfjs-node 4.22 calls these two, which Node 23 removed. */
function restoreRemovedFunctions(): void {
  const util = nodeBuiltin<Record<string, unknown>>('node:util') ?? {};
  util.isArray ??= Array.isArray;
  util.isNullOrUndefined ??= (value: unknown) => value === null || value === undefined;
}

/** Its loader reads the program's arguments, and would look for the binding in any `--dir`. */
function loadBinding(name: string): void {
  const { argv } = process;
  process.argv = argv.slice(0, 2);
  try {
    loadPeer(name, INSTALL);
  } finally {
    process.argv = argv;
  }
}

/** libtensorflow has no generator with our bits, and the addon is far faster than JavaScript. */
function lendRandomKernel(): void {
  if (tf.getKernel('NemoRandom', 'tensorflow')) return;
  try {
    const [{ kernels }] = Object.values(loadAddon().instructionSets);
    const kernelFunc: tf.KernelFunc = ({ attrs }) => {
      const { key, shape, normal } = attrs as unknown as FusedKernels<never>['NemoRandom'][1];
      const y = new Float32Array(tf.util.sizeFromShape(shape));
      kernels.random_fill(tasksFor(y.length), 0, y, ...key, Number(normal), y.length, CHUNK);
      return tf.tensor(y, shape);
    };
    tf.registerKernel({ kernelName: 'NemoRandom', backendName: 'tensorflow', kernelFunc });
  } catch (error) {
    if (!(error instanceof BackendError)) throw error;
  }
}

/** libtensorflow reads its thread count once, as it loads. */
let threadsAtLoad: number | undefined;

/** Starts `tensorflow`. Unless it is asked for by name, it needs the CUDA package and a GPU. */
export async function startTensorflow(
  { backend }: InitOptions,
  threads: number,
): Promise<BackendInfo | undefined> {
  const name = isInstalled(CUDA) ? CUDA : CPU;
  if (!backend && name !== CUDA) return undefined;
  if (!nodeRequire()) throw new BackendError('it runs only in Node');
  restoreRemovedFunctions();
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '1';
  threadsAtLoad ??= Number((process.env.TF_NUM_INTRAOP_THREADS ??= String(threads)));
  loadBinding(name);
  await tf.setBackend('tensorflow');
  const { isUsingGpuDevice } = tf.backend() as { isUsingGpuDevice?: boolean };
  if (!backend && !isUsingGpuDevice) {
    throw new BackendError(`${CUDA} finds no GPU. It needs NVIDIA's driver, CUDA 11 and cuDNN 8`);
  }
  lendRandomKernel();
  const device = isUsingGpuDevice ? 'CUDA' : 'CPU';
  return { backend: 'tensorflow', threads: threadsAtLoad, vectorWidth: 1, device };
}
