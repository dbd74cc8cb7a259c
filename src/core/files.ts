import { mkdir, open, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { DataError, PhysicsNemoError } from './errors.js';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  ENOTDIR: 'part of its path is not a folder',
  EEXIST: 'part of its path is not a folder',
  EACCES: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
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

/** Has `write` make a temporary file, which then replaces `path` in one step, or not at all. */
export async function replaceFile(
  path: string,
  write: (temporary: string) => Promise<void>,
): Promise<void> {
  const temporary = `${path}.${process.pid}-${crypto.randomUUID().slice(0, 8)}.partial`;
  try {
    await mkdir(dirname(path), { recursive: true });
    // Made here first, so that a folder that cannot be written fails with the system's reason.
    await writeFile(temporary, '');
    await write(temporary);
    const file = await open(temporary, 'r+');
    await file.sync().finally(() => file.close());
    await rename(temporary, path);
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
