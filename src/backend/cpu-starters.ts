import * as tf from '@tensorflow/tfjs-core';
import { checkValue, oneOf } from '../core/options.js';
import type { BackendInfo, InitOptions } from './init.js';
import { loadAddon, nativeHost } from './native/addon.js';
import { nodeRequire } from './node-runtime.js';
import type { KernelHost } from './simd/kernel-host.js';
import type { WasmHost } from './wasm/wasm-host.js';

async function useHost(name: string, host: KernelHost): Promise<void> {
  const { registerSimdBackend } = await import('./simd/register.js');
  registerSimdBackend(name, host);
  await tf.setBackend(name);
}

/** Starts `native`. */
export async function startNative(
  options: InitOptions,
  threads: number,
): Promise<BackendInfo | undefined> {
  // In a browser, nobody expects it.
  if (!options.backend && !nodeRequire()) return undefined;
  const addon = loadAddon();
  const sets = Object.keys(addon.instructionSets);
  const instructionSet = options.instructionSet ?? sets[0];
  checkValue('init', 'instructionSet on this CPU', instructionSet, oneOf(sets));
  const host = nativeHost(addon, addon.instructionSets[instructionSet]);
  addon.setThreads(threads);
  await useHost('native', host);
  return { backend: 'native', threads, vectorWidth: host.lanes, instructionSet };
}

/** There is only ever one, since tensors live in its memory. */
let wasmHost: Promise<WasmHost> | undefined;

async function makeWasmHost(): Promise<WasmHost> {
  const { instantiate } = await import('./wasm/instance.js');
  const { WasmHost } = await import('./wasm/wasm-host.js');
  return new WasmHost(await instantiate());
}

/** Starts `wasm-simd`. */
export async function startWasm(_: InitOptions, wanted: number): Promise<BackendInfo> {
  const host = await (wasmHost ??= makeWasmHost());
  host.setThreads(wanted);
  await useHost('wasm-simd', host);
  const { threads, lanes: vectorWidth, buffer } = host;
  return { backend: 'wasm-simd', threads, vectorWidth, memoryLimit: buffer.byteLength };
}

/** Starts `cpu`. */
export async function startCpu(): Promise<BackendInfo> {
  await tf.setBackend('cpu');
  // Silences the stock advice to install tfjs-node: our own notice says what to do.
  Object.assign(tf.backend(), { firstUse: false });
  return { backend: 'cpu', threads: 1, vectorWidth: 1 };
}
