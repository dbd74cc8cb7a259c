import { BackendError, messageOf } from '../core/errors.js';
import { integer, oneOf, optional, resolveOptions, rule } from '../core/options.js';
import { nodeRequire } from './node-runtime.js';
import { repairSecondDerivatives } from './second-derivatives.js';
import { startCpu, startNative, startWasm } from './starters.js';

/** The backends, fastest first. */
export const BACKENDS = ['native', 'wasm-simd', 'cpu'] as const;

/**
 * `native` is our threaded vector kernels, in Node. `wasm-simd` is the same kernels as WebAssembly,
 * anywhere. `cpu` is TensorFlow.js's plain JavaScript.
 */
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

let started: BackendInfo | undefined;

/**
 * Starts a backend and makes it TensorFlow.js's current one. Call it before making models.
 * If it has to pass over a faster one, one line on standard error says why.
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
  const starters = { native: startNative, 'wasm-simd': startWasm, cpu: startCpu };
  // In a browser, nobody expects `native`.
  const candidates = backend ? [backend] : BACKENDS.slice(nodeRequire() ? 0 : 1);
  const problems: string[] = [];
  for (const name of candidates) {
    try {
      return (started = withNotice(await starters[name](options), problems));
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

/** Calls {@link init}, unless it has run already and there are no options to apply. */
export async function ensureBackend(options: InitOptions = {}): Promise<BackendInfo> {
  const asked = Object.values(options).some((value) => value !== undefined);
  return started && !asked ? started : init(options);
}
