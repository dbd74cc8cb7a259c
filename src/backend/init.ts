import { BackendError, messageOf } from '../core/errors.js';
import { checkValue, integer, oneOf, optional, resolveOptions, rule } from '../core/options.js';
import { startCpu, startNative, startWasm } from './cpu-starters.js';
import { repairGradients } from './gradient-repairs.js';
import { nodeBuiltin, nodeRequire } from './node-runtime.js';
import { startTensorflow } from './tensorflow/start.js';
import { startWebGpu } from './webgpu/start.js';

/** The backends, in the order in which they are tried. */
export const BACKENDS = ['tensorflow', 'webgpu', 'native', 'wasm-simd', 'cpu'] as const;

/**
 * - `tensorflow`: libtensorflow in Node, from `@tensorflow/tfjs-node-gpu` (CUDA) or `-node`.
 * - `webgpu`: `@tensorflow/tfjs-backend-webgpu` with our fused kernels. Node also needs `webgpu`.
 * - `native`: our threaded vector kernels, in Node.
 * - `wasm-simd`: the same kernels as WebAssembly, anywhere.
 * - `cpu`: TensorFlow.js's plain JavaScript.
 */
export type BackendName = (typeof BACKENDS)[number];

/**
 * Makes its backend the current one, or throws a `BackendError` that completes "cannot start: ".
 * One that was not asked for by name gives `undefined` where it is not the best choice.
 */
type Starter = (options: InitOptions, threads: number) => Promise<BackendInfo | undefined>;

const MOST_THREADS = 1024;

/** Options of {@link init}. */
export interface InitOptions {
  /**
   * A backend that is named here never falls back to another. By default it is the first that starts of:
   * CUDA in Node, a real GPU in a browser, `native`, `wasm-simd` and `cpu`.
   */
  backend?: BackendName;
  /**
   * Results do not depend on it. Default: the environment's `PHYSICS_NEMO_THREADS`, or else the number
   * of cores that the process may use.
   */
  threads?: number;
  /** For `native`: `avx512`, `avx2`, `sse2` or `neon`. Default: the widest that the CPU has. */
  instructionSet?: string;
}

/** The backend that {@link init} started. */
export interface BackendInfo {
  backend: BackendName;
  threads: number;
  /** Floats that one instruction of our CPU kernels works on. It is 1 on the other backends. */
  vectorWidth: number;
  /** What does the work: the adapter's name on `webgpu`, and `CUDA` or `CPU` on `tensorflow`. */
  device?: string;
  /** The instruction set in use, on `native`. */
  instructionSet?: string;
  /** The most bytes of tensors that it can hold, on `wasm-simd`. */
  memoryLimit?: number;
  /** Why a faster backend was passed over, if one was. */
  notice?: string;
}

/** `tfjs-core` alone has neither kernels nor gradients. */
async function loadStockKernels(): Promise<void> {
  const require = nodeRequire();
  if (require) return void require('@tensorflow/tfjs');
  await import('@tensorflow/tfjs-backend-cpu');
  await import('@tensorflow/tfjs-core/dist/register_all_gradients.js');
}

let ownCores: number | undefined;

/** Sets the threads that {@link init} takes by default, where other ranks need the rest. */
export function shareCores(threads: number): void {
  ownCores = threads;
}

function cores(): number {
  const asked = globalThis.process?.env?.PHYSICS_NEMO_THREADS;
  if (asked) return checkValue('init', 'PHYSICS_NEMO_THREADS', Number(asked) || asked, integer());
  if (ownCores) return ownCores;
  const os = nodeBuiltin<typeof import('node:os')>('node:os');
  return os?.availableParallelism() ?? globalThis.navigator?.hardwareConcurrency ?? 1;
}

let started: BackendInfo | undefined;

/**
 * Starts a backend and makes it TensorFlow.js's current one. Call it before making models.
 * If it has to pass over a faster one, one line on standard error says why.
 *
 * @example
 * const { backend, threads } = await init();
 */
export async function init(options: InitOptions = {}): Promise<BackendInfo> {
  const { backend, threads } = resolveOptions<InitOptions, keyof InitOptions>('init', options, {
    backend: optional(oneOf(BACKENDS)),
    threads: optional(integer()),
    instructionSet: optional(rule<string>('a string', (value) => typeof value === 'string')),
  });
  await loadStockKernels();
  repairGradients();
  const starters: Record<BackendName, Starter> = {
    tensorflow: startTensorflow,
    webgpu: startWebGpu,
    native: startNative,
    'wasm-simd': startWasm,
    cpu: startCpu,
  };
  const problems: string[] = [];
  for (const name of backend ? [backend] : BACKENDS) {
    try {
      const info = await starters[name](options, Math.min(threads ?? cores(), MOST_THREADS));
      if (info) return (started = withNotice(info, problems));
    } catch (error) {
      if (!(error instanceof BackendError)) throw error;
      problems.push(`The ${name} backend cannot start: ${messageOf(error)}.`);
    }
  }
  throw new BackendError(problems.join(' '));
}

function withNotice(info: BackendInfo, problems: string[]): BackendInfo {
  if (problems.length === 0) return info;
  const notice = `${problems.join(' ')} Using "${info.backend}", which is slower.`;
  if (started?.notice !== notice) console.warn(`physics-nemo: ${notice}`);
  return { ...info, notice };
}

/** Calls {@link init}, unless what it last started already meets the options. */
export async function ensureBackend(options: InitOptions = {}): Promise<BackendInfo> {
  const met = ([key, value]: [string, unknown]) =>
    value === undefined || value === started?.[key as keyof InitOptions];
  return started && Object.entries(options).every(met) ? started : init(options);
}
