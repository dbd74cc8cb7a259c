import { FormatError, messageOf } from '../core/errors.js';
import { hasMagic } from './bytes.js';
import { checkLimit } from './limits.js';
import type { Archive } from './zip.js';

/** Whether `bytes` begin as a POSIX tar archive does. */
export const isTar = (bytes: Uint8Array) => hasMagic(bytes, 'ustar', 257);

/** The regular files of a tar archive. */
export async function readTar(bytes: Uint8Array): Promise<Archive> {
  const { unpackTar } = await import('modern-tar');
  const entries = await unpackTar(bytes, { strict: true }).catch((error: unknown) => {
    throw new FormatError(`its tar archive is truncated or damaged (${messageOf(error)})`);
  });
  checkLimit('variables', entries.length, 'the number of its members');
  const files = entries.filter(({ header }) => header.type === 'file');
  return new Map(
    files.map(({ header, data }) => [
      header.name.replace(/^\.\//, ''),
      () => data ?? new Uint8Array(),
    ]),
  );
}

/** A tar archive. The same members always give the same bytes. */
export async function writeTar(members: Record<string, Uint8Array>): Promise<Uint8Array> {
  const { packTar } = await import('modern-tar');
  return packTar(
    Object.entries(members).map(([name, body]) => ({
      header: { name, size: body.length, mtime: new Date(0) },
      body,
    })),
  );
}
