import * as tf from '@tensorflow/tfjs-core';
import { BackendError, messageOf } from '../core/errors.js';
import { checkValue, integer, oneOf, optional, resolveOptions, rule } from '../core/options.js';
import { loadAddon, nativeHost } from './native/addon.js';
import { nodeBuiltin, nodeRequire } from './node-runtime.js';
import { repairSecondDerivatives } from './second-derivatives.js';

/** The backends, fastest first. */
export const BACKENDS = ['native', 'cpu'] as const;

/** `native` is our threaded vector kernels, in Node. `cpu` is TensorFlow.js's plain JavaScript. */
export type BackendName = (typeof BACKENDS)[number];

/** Options of {@link init}. */
export interface InitOptions {
  /** A backend that is named here never falls back to another. Default: the fastest that starts. */
  backend?: BackendName;
  /** Results do not depend on it. Default: the number of cores that the process may use. */
  threads?: number;
  /** For `native`: `avx512`, `avx2`, `sse2` or `neon`. Default: the widest that the CPU has. */
  instructionSet?: string;
}

/** The backend that {@link init} started. */
export interface BackendInfo {
  backend: BackendName;
  threads: number;
  /** Floats that one instruction works on. */
  vectorWidth: number;
  /** The instruction set in use, on `native`. */
  instructionSet?: string;
  /** Why a faster backend was passed over, if one was. */
  notice?: string;
}

const MOST_THREADS = 1024;

/** `tfjs-core` alone has neither kernels nor gradients. */
async function loadStockKernels(): Promise<void> {
  const require = nodeRequire();
  if (require) return void require('@tensorflow/tfjs');
  await import('@tensorflow/tfjs-backend-cpu');
  await import('@tensorflow/tfjs-core/dist/register_all_gradients.js');
}

async function startNative(options: InitOptions): Promise<BackendInfo> {
  const addon = loadAddon();
  const sets = Object.keys(addon.instructionSets);
  const instructionSet = options.instructionSet ?? sets[0];
  checkValue('init', 'instructionSet on this CPU', instructionSet, oneOf(sets));
  const cores = nodeBuiltin<typeof import('node:os')>('node:os')?.availableParallelism() ?? 1;
  const threads = Math.min(options.threads ?? cores, MOST_THREADS);
  addon.setThreads(threads);
  const host = nativeHost(addon, addon.instructionSets[instructionSet]);
  const { registerSimdBackend } = await import('./simd/register.js');
  registerSimdBackend('native', host);
  await tf.setBackend('native');
  return { backend: 'native', threads, vectorWidth: host.lanes, instructionSet };
}

async function startCpu(): Promise<BackendInfo> {
  await tf.setBackend('cpu');
  // Silences the stock advice to install tfjs-node: our own notice says what to do.
  Object.assign(tf.backend(), { firstUse: false });
  return { backend: 'cpu', threads: 1, vectorWidth: 1 };
}

let started: BackendInfo | undefined;

/**
 * Starts a backend and makes it TensorFlow.js's current one. Call it before making models.
 * If Node has to fall back to `cpu`, one line on standard error says why.
 *
 * @example
 * const { backend, threads } = await init();
 */
export async function init(options: InitOptions = {}): Promise<BackendInfo> {
  const { backend } = resolveOptions<InitOptions, keyof InitOptions>('init', options, {
    backend: optional(oneOf(BACKENDS)),
    threads: optional(integer()),
    instructionSet: optional(rule<string>('a string', (value) => typeof value === 'string')),
  });
  await loadStockKernels();
  repairSecondDerivatives();
  if (backend === 'cpu' || (!backend && !nodeRequire())) return (started = await startCpu());
  try {
    return (started = await startNative(options));
  } catch (error) {
    if (!(error instanceof BackendError)) throw error;
    const problem = `The native backend cannot start: ${messageOf(error)}.`;
    if (backend) throw new BackendError(problem, { cause: error.cause });
    const notice = `${problem} Using "cpu", which is about a thousand times slower.`;
    if (started?.notice !== notice) console.warn(`physics-nemo: ${notice}`);
    return (started = { ...(await startCpu()), notice });
  }
}

/** Calls {@link init}, unless it has run already and there are no options to apply. */
export async function ensureBackend(options: InitOptions = {}): Promise<BackendInfo> {
  const asked = Object.values(options).some((value) => value !== undefined);
  return started && !asked ? started : init(options);
}
