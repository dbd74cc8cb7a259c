import type { Dataset, File } from 'h5wasm/node';
import { FormatError, messageOf } from '../core/errors.js';
import { checkLimit, sizeOf } from './limits.js';
import type { Box } from './selection.js';

/** The HDF5 library. */
export type H5 = typeof import('h5wasm/node');

let loading: Promise<H5> | undefined;

/** The HDF5 library, which reads and writes Node's files in slices. It loads on first use. */
export function loadHdf5(): Promise<H5> {
  return (loading ??= import('h5wasm/node').then(async (h5) => {
    // Otherwise it prints its errors and carries on.
    (await h5.ready).activate_throwing_error_handler();
    return h5;
  }));
}

/** The most specific cause in the trace that HDF5 throws. */
export function hdf5Reason(message: string): string {
  return [...message.matchAll(/#\d+: .*?\(\): (.*)/g)].at(-1)?.[1] ?? message.split('\n')[0];
}

interface FileSystem {
  open: (path: string, flags: number, mode?: number) => unknown;
  fstat: (handle: number) => { dev: number; ino: number };
  ErrnoError: new (code: number) => Error;
}
/** Emscripten's code for "permission denied". */
const NO_ACCESS = 2;
/** `O_CREAT | O_EXCL`, which opens no file that exists. */
const ONLY_NEW = 0o300;

const systemOf = (h5: H5) => (h5.Module as unknown as { FS: FileSystem }).FS;

let openings = 0;

/**
 * Opens a file for reading, as one that the library has never seen. It knows files by their inode,
 * and an error leaves one open within it, so a damaged file that was then downloaded again would
 * be read from what it remembers of the old one.
 */
export function openAfresh(h5: H5, path: string): File {
  const system = systemOf(h5);
  const { fstat } = system;
  const identity = { dev: -1, ino: ++openings };
  system.fstat = (handle) => Object.assign(fstat.call(system, handle), identity);
  try {
    return new h5.File(path, 'r');
  } finally {
    system.fstat = fstat;
  }
}

/**
 * Runs `read` while the library can open no file. A dataset may name any path as the place of its
 * values, and the library does not tell which ones do. `name` is for the error.
 */
export function withoutOtherFiles<T>(h5: H5, name: string, read: () => T): T {
  const system = systemOf(h5);
  const { open } = system;
  const asked: unknown[] = [];
  system.open = (path, flags, mode) => {
    // Its error messages pass through a temporary file.
    if ((flags & ONLY_NEW) === ONLY_NEW) return open.call(system, path, flags, mode);
    asked.push(path);
    throw new system.ErrnoError(NO_ACCESS);
  };
  try {
    return read();
  } catch (error) {
    // It also looks for a plugin when it meets a compression that it lacks.
    if (asked.length === 0 || /plugin|filter/i.test(messageOf(error))) throw error;
    const problem = `${name} keeps values in another file, which is refused`;
    throw new FormatError(`${problem}. Copy them in with "h5repack -l CONTI IN OUT"`, {
      cause: error,
    });
  } finally {
    system.open = open;
  }
}

/** The little-endian bytes of a part of a dataset, also of types that the library cannot convert. */
export function readRaw({ Module }: H5, dataset: Dataset, { starts, lengths }: Box): Uint8Array {
  const size = dataset.metadata.size * sizeOf(lengths);
  checkLimit('decompressedBytes', size, `the size in bytes of a read of ${dataset.path.slice(1)}`);
  const [count, offset, strides] = [lengths, starts, lengths.map(() => 1)].map((numbers) =>
    numbers.length > 0 ? numbers.map(BigInt) : null,
  );
  const pointer = Module._malloc(size || 1);
  if (!pointer) throw new FormatError(`${size} bytes do not fit in memory. Read them in parts`);
  try {
    // Parts that were never written are left as they are found, unless the file has a fill value.
    Module.HEAPU8.fill(0, pointer, pointer + size);
    Module.get_dataset_data(dataset.file_id, dataset.path, count, offset, strides, BigInt(pointer));
    return Module.HEAPU8.slice(pointer, pointer + size);
  } finally {
    Module._free(pointer);
  }
}
