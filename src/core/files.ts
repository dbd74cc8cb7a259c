import { mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { DataError, PhysicsNemoError } from './errors.js';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of its path is not a folder',
  EEXIST: 'part of its path is not a folder',
  EACCES: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'it would be larger than this system allows',
};

/** A failure of the file system as a `DataError`. Anything else is returned as it is. */
export function fileError(action: 'read' | 'write', path: string, error: unknown): unknown {
  const { code, syscall, message } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
  if (error instanceof PhysicsNemoError || !syscall) return error;
  const reason = REASONS[code ?? ''] ?? message;
  return new DataError(`Cannot ${action} ${path}: ${reason}.`, { cause: error });
}

/** A whole file. */
export async function readBytes(path: string): Promise<Uint8Array> {
  return readFile(path).catch((error: unknown) => {
    throw fileError('read', path, error);
  });
}

/** The names in a folder, or none if it does not exist. */
export async function listFolder(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw fileError('read', folder, error);
  });
}

/** A new name for what will become `path` once it is whole. */
export const partialPath = (path: string) =>
  `${path}.${process.pid}-${crypto.randomUUID().slice(0, 8)}.partial`;

/** Removes what killed writers left in `folder`, if its name starts with `prefix`. */
export async function removePartials(folder: string, prefix = ''): Promise<void> {
  for (const name of await listFolder(folder)) {
    if (!name.startsWith(prefix) || !/\.\d+-[\da-f]{8}\.partial$/.test(name)) continue;
    await rm(join(folder, name), { recursive: true, force: true }).catch((error: unknown) => {
      throw fileError('write', join(folder, name), error);
    });
  }
}

/** Makes the renames in a folder outlast a power cut, on the systems that can. */
export async function syncFolder(folder: string): Promise<void> {
  try {
    const handle = await open(folder, 'r');
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    // Windows and some network file systems cannot sync a folder, each with a code of its own.
    if (['EIO', 'ENOSPC'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
  }
}

/** Has `write` make a temporary file, which then replaces `path` in one step, or not at all. */
export async function replaceFile(
  path: string,
  write: (temporary: string) => Promise<void>,
): Promise<void> {
  const temporary = partialPath(path);
  try {
    await mkdir(dirname(path), { recursive: true });
    // Made here first, so that a folder that cannot be written fails with the system's reason.
    await writeFile(temporary, '');
    await write(temporary);
    const file = await open(temporary, 'r+');
    await file.sync().finally(() => file.close());
    await rename(temporary, path);
    await syncFolder(dirname(path));
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw fileError('write', path, error);
  }
}

/** Writes a whole file, atomically. */
export const writeAtomically = (path: string, content: Uint8Array | string) =>
  replaceFile(path, (temporary) => writeFile(temporary, content));

/** Lends something that is open to `use`, and then closes it. */
export async function using<Source extends { close(): void }, T>(
  source: Source,
  use: (source: Source) => Promise<T>,
): Promise<T> {
  try {
    return await use(source);
  } finally {
    source.close();
  }
}
