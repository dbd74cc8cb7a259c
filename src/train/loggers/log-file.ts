import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { ArgumentError } from '../../core/errors.js';
import { fileError, writeAtomically } from '../../core/files.js';
import { rule } from '../../core/options.js';
import { joinBytes } from '../../formats/bytes.js';
import { Outbox } from './outbox.js';

/** Text that is not empty. */
export const text = () =>
  rule<string>('text that is not empty', (value) => typeof value === 'string' && value !== '');

/** What a logger's `start` has made. */
export function started<T>(owner: string, made: T | undefined): T {
  if (made !== undefined) return made;
  throw new ArgumentError(`${owner}: start must come before log.`);
}

/** Replaces a file by `beginning`, and returns the way to append to it. */
export async function startLogFile(
  path: string,
  beginning: Uint8Array,
): Promise<Outbox<Uint8Array>> {
  await writeAtomically(path, beginning);
  let size = beginning.length;
  return new Outbox(async (records) => {
    const bytes = joinBytes(records);
    // At a known offset, so that a retry overwrites what a full disk cut short.
    await pipeline([bytes], createWriteStream(path, { flags: 'r+', start: size })).catch(
      (error) => {
        throw fileError('write', path, error);
      },
    );
    size += bytes.length;
  });
}
