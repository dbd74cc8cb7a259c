import { DataError } from '../core/errors.js';
import { isRecord, rule } from '../core/options.js';

/** Where a ledger's bytes are kept. A write must outlast a crash once its promise resolves. */
export interface LedgerStore {
  /** The entries, one a line, and the head. A new store has no bytes and no head. */
  read(): Promise<{ lines: Uint8Array; head?: Uint8Array }>;
  /** Adds to the lines, and fails unless they are `length` bytes long before. */
  append(line: Uint8Array, length: number): Promise<void>;
  /** Keeps the first `length` bytes of the lines. It only ever removes an unfinished write. */
  truncate(length: number): Promise<void>;
  /** Replaces the head in one step. */
  writeHead(head: Uint8Array): Promise<void>;
}

/** Accepts a `LedgerStore`. */
export const ledgerStore = () =>
  rule<LedgerStore>(
    'a store from memoryLedger or folderLedger',
    (store) =>
      isRecord(store) &&
      ['read', 'append', 'truncate', 'writeHead'].every(
        (name) => typeof store[name] === 'function',
      ),
  );

/** The error for a ledger that is not as its writer left it. */
export const changedMeanwhile = (name: string) =>
  new DataError(`${name} changed while it was open. A ledger takes one writer at a time.`);

/** A ledger in memory: empty, or a copy of what another store's `read` gave. */
export function memoryLedger(from?: { lines: Uint8Array; head?: Uint8Array }): LedgerStore {
  let buffer = new Uint8Array(from?.lines ?? []);
  let used = buffer.length;
  let head = from?.head && new Uint8Array(from.head);
  return {
    read: () => Promise.resolve({ lines: buffer.slice(0, used), head: head?.slice() }),
    append(line, length) {
      if (length !== used) return Promise.reject(changedMeanwhile('The ledger'));
      if (used + line.length > buffer.length) {
        const larger = new Uint8Array(2 * (used + line.length));
        larger.set(buffer);
        buffer = larger;
      }
      buffer.set(line, used);
      used += line.length;
      return Promise.resolve();
    },
    truncate(length) {
      used = Math.min(used, length);
      return Promise.resolve();
    },
    writeHead(bytes) {
      head = new Uint8Array(bytes);
      return Promise.resolve();
    },
  };
}
