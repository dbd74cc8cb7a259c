import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import * as tf from '@tensorflow/tfjs-core';
import { BackendError, messageOf } from '../../core/errors.js';
import type { BackendInfo, InitOptions } from '../init.js';
import { loadPeer, nodeRequire } from '../node-runtime.js';

const STOCK = '@tensorflow/tfjs-backend-webgpu';
const INSTALL_IN_NODE = `Run "npm install ${STOCK} webgpu"`;

/** What the package `webgpu` exports. */
interface Dawn {
  create(flags: string[]): GPU;
  globals: object;
}

/** Gives Node the globals that a browser has. */
function provideWebGpu(): GPU {
  const { gpu } = (globalThis.navigator ?? {}) as Partial<Navigator>;
  if (gpu) return gpu;
  if (!nodeRequire()) {
    throw new BackendError('this browser has no WebGPU, or the page is not on HTTPS or localhost');
  }
  const dawn = loadPeer('webgpu', INSTALL_IN_NODE) as Dawn;
  Object.assign(globalThis, dawn.globals);
  return Object.assign((globalThis.navigator ??= {} as Navigator), { gpu: dawn.create([]) }).gpu;
}

async function loadStockBackend(): Promise<void> {
  if (nodeRequire()) return void loadPeer(STOCK, INSTALL_IN_NODE);
  // Bundlers let an import inside `try` stay unresolved, which keeps the package optional.
  try {
    await import('@tensorflow/tfjs-backend-webgpu');
  } catch (error) {
    const remedy = `Run "npm install ${STOCK}", and bundle again`;
    throw new BackendError(`${STOCK} does not load (${messageOf(error)}). ${remedy}`);
  }
}

/** Starts `webgpu`. Unless it is asked for by name, it needs a real GPU. */
export async function startWebGpu({ backend }: InitOptions): Promise<BackendInfo | undefined> {
  if (!backend && (nodeRequire() || !('gpu' in navigator))) return undefined;
  const adapter = await provideWebGpu().requestAdapter({ powerPreference: 'high-performance' });
  if (!backend && (!adapter || adapter.info?.isFallbackAdapter)) return undefined;
  if (!adapter) {
    throw new BackendError(
      'WebGPU finds no GPU. Install a driver with Vulkan, Metal or Direct3D 12',
    );
  }
  await loadStockBackend();
  if (!tf.findBackendFactory('webgpu')) {
    throw new BackendError(
      `${STOCK} was imported before there was WebGPU. Leave the import to init`,
    );
  }
  if (!(await tf.setBackend('webgpu'))) throw new BackendError('the GPU refused to give a device');
  const { registerWebGpuKernels } = await import('./register.js');
  registerWebGpuKernels(tf.backend() as WebGPUBackend);
  const { description, vendor, architecture } = (adapter.info ?? {}) as Partial<GPUAdapterInfo>;
  const device = description || [vendor, architecture].join(' ').trim() || 'GPU';
  return { backend: 'webgpu', threads: 1, vectorWidth: 1, device };
}
