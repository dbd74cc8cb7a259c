// eslint-disable-next-line @typescript-eslint/triple-slash-reference -- a declaration cannot be imported
/// <reference path="./binaries.d.ts" />
import { BackendError, messageOf } from '../../core/errors.js';

/** What module.cpp and the linker export. */
export interface KernelExports {
  lanes(): number;
  panel(): number;
  count(): number;
  nameOf(kernel: number): number;
  signatureOf(kernel: number): number;
  run(kernel: number, slots: number, begin: number, end: number, scratch: number): void;
  __stack_pointer: WebAssembly.Global<'i32'>;
  __heap_base: WebAssembly.Global<'i32'>;
}

/** The compiled kernels, and this thread's instance of them. */
export interface KernelInstance {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  exports: KernelExports;
  /** Whether other threads can use the memory. */
  shared: boolean;
}

const PAGE = 2 ** 16;
const [MOST_BYTES, LEAST_BYTES] = [2 ** 31, 2 ** 27];

/**
 * The memory has its full size from the start, since growing it would detach every tensor's array.
 * The system backs only the pages that get used. A phone may refuse so much, and gets less.
 */
function reserveMemory(shared: boolean): WebAssembly.Memory {
  for (let bytes = MOST_BYTES; ; bytes /= 2) {
    try {
      return new WebAssembly.Memory({ initial: bytes / PAGE, maximum: bytes / PAGE, shared });
    } catch (error) {
      if (bytes <= LEAST_BYTES) throw error;
    }
  }
}

/** Compiles and starts the kernels. */
export async function instantiate(): Promise<KernelInstance> {
  const binaries = await import('#wasm').catch((cause: unknown) => {
    throw new BackendError('its kernels were not built. Run "npm run build" in a clone', { cause });
  });
  // A browser has this only on a page that is cross-origin isolated.
  const shared = typeof SharedArrayBuffer === 'function';
  try {
    const bytes = Uint8Array.from(atob(shared ? binaries.shared : binaries.unshared), (c) =>
      c.charCodeAt(0),
    );
    const memory = reserveMemory(shared);
    const { module, instance } = await WebAssembly.instantiate(bytes, { env: { memory } });
    return { module, memory, shared, exports: instance.exports as unknown as KernelExports };
  } catch (cause) {
    throw new BackendError(`it needs WebAssembly with SIMD (${messageOf(cause)})`, { cause });
  }
}
