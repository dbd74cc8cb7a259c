import { BackendError, messageOf } from '../../core/errors.js';
import { nodeRequire } from '../node-runtime.js';
import type { KernelHost, KernelSet } from '../simd/kernel-host.js';

/** What addon.cpp exports. */
interface Addon {
  /** The instruction sets that this CPU can run, widest first. */
  instructionSets: Record<string, KernelSet>;
  setThreads(threads: number): void;
  bytesToCacheLine(array: Float32Array): number;
  adviseHugePages(array: Float32Array, bytes: number): void;
}

const FLOATS_IN_CACHE_LINE = 16;

/** Loads the compiled kernels. */
export function loadAddon(): Addon {
  const require = nodeRequire();
  if (!require) throw new BackendError('it runs only in Node, from version 20.19');
  const platform = `${process.platform}-${process.arch}`;
  try {
    return require(`#addon/${platform}`) as Addon;
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND';
    const cause = missing ? 'were not built' : `do not load (${messageOf(error).split('\n')[0]})`;
    throw new BackendError(
      `its kernels for ${platform} ${cause}. Install g++ or clang++, then install the package ` +
        'from its git repository, or run "npm run build" in a clone',
      { cause: error },
    );
  }
}

/** A host that runs one of the addon's instruction sets. */
export function nativeHost(addon: Addon, kernels: KernelSet): KernelHost {
  return {
    ...kernels,
    allocate(size) {
      const padded = new Float32Array(size + FLOATS_IN_CACHE_LINE);
      addon.adviseHugePages(padded, padded.byteLength);
      return new Float32Array(padded.buffer, addon.bytesToCacheLine(padded), size);
    },
  };
}
