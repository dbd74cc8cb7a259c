// An entry is stored before the head that counts it, and a head of no entries before any entry. So
// all that a crash can leave past the head is one line, whole or torn.
import { VerificationError } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { decodeText, encodeText } from '../formats/bytes.js';
import {
  checkEntry,
  checkRecordVersion,
  labelOf,
  LEDGER_VERSION,
  type LedgerEntry,
} from './entry.js';
import {
  canonicalJson,
  digest,
  isSigned,
  sign,
  type PublicKeys,
  type SigningKey,
} from './signatures.js';
import type { LedgerStore } from './store.js';

/** Entries that have been checked. */
export interface Chain {
  /** By id, in the ledger's order. */
  entries: Map<string, LedgerEntry>;
  /** The hash of the last one. */
  hash: string | null;
  /** Their size in bytes. */
  length: number;
}

type Contents = Awaited<ReturnType<LedgerStore['read']>>;

const NEWLINE = 10;

const encode = async (record: unknown) => encodeText(`${await canonicalJson(record)}\n`);

/** A line's record. It is `exact` if written as we would, so that no parser reads it otherwise. */
async function decode(line: Uint8Array): Promise<{ record?: unknown; exact: boolean }> {
  try {
    const record: unknown = JSON.parse(decodeText(line));
    const again = await encode(record);
    return { record, exact: again.length === line.length && again.every((b, i) => b === line[i]) };
  } catch {
    return { exact: false };
  }
}

async function readHead(bytes: Uint8Array | undefined, key: string) {
  if (!bytes) return { fault: 'is missing: there is no ledger here, or its head was removed' };
  const { record, exact } = await decode(bytes);
  checkRecordVersion(record, "The ledger's head");
  if (!exact || !isRecord(record)) return { fault: 'is damaged' };
  const { signature, ...head } = record;
  if (!(await isSigned(key, 'head', head, signature))) {
    return { fault: "was edited, or was not signed by the trusted ledger's key" };
  }
  if (!Number.isSafeInteger(head.entries) || Number(head.entries) < 0)
    return { fault: 'is damaged' };
  return { count: Number(head.entries), hash: head.hash };
}

async function extend(chain: Chain, entry: LedgerEntry, line: Uint8Array): Promise<void> {
  chain.hash = await digest('entry', entry);
  chain.entries.set(entry.id, entry);
  chain.length += line.length;
}

/** Checks a whole ledger. It is `interrupted` if there is a line past its head. */
export async function readChain(
  { lines, head: headBytes }: Contents,
  keys: PublicKeys,
  quorum: number,
): Promise<{ chain: Chain; interrupted?: string }> {
  const head = await readHead(headBytes, keys.ledger);
  const chain: Chain = { entries: new Map(), hash: null, length: 0 };
  let interrupted: string | undefined;
  while (chain.length < lines.length) {
    const position = chain.entries.size + 1;
    const end = lines.indexOf(NEWLINE, chain.length) + 1 || lines.length;
    const line = lines.subarray(chain.length, end);
    const { record, exact } = await decode(line);
    const label = labelOf(position, record);
    const fail = (fault: string) => new VerificationError(`${label} ${fault}.`);
    if (head.count !== undefined && position > head.count) {
      if (end < lines.length) throw fail('and more lie past the head: an older head was put back');
      interrupted = label;
      // A power cut can keep the end of a line and lose its middle.
      if (record === undefined || line.at(-1) !== NEWLINE) break;
    }
    if (!exact) throw fail('is damaged, cut short or edited (line endings count too)');
    const entry = await checkEntry(record, label, keys, quorum);
    if (entry.position !== position) {
      throw fail(`was signed as entry ${entry.position}: entries were dropped, added or reordered`);
    }
    if (entry.previous !== chain.hash) throw fail('was signed to follow another entry');
    if (chain.entries.has(entry.id)) throw fail('repeats the id of an earlier entry');
    await extend(chain, entry, line);
    if (position === head.count && chain.hash !== head.hash) {
      throw fail('is not the entry that the head was signed for');
    }
  }
  if (head.count === undefined) throw new VerificationError(`The ledger's head ${head.fault}.`);
  if (chain.entries.size < head.count) {
    throw new VerificationError(
      `${labelOf(chain.entries.size + 1)} is missing: the head counts ${head.count} entries, so ` +
        'the ledger was truncated.',
    );
  }
  return { chain, interrupted };
}

async function writeHead(store: LedgerStore, { entries, hash }: Chain, key: SigningKey) {
  const head = { version: LEDGER_VERSION, entries: entries.size, hash };
  await store.writeHead(await encode({ ...head, signature: await sign(key, 'head', head) }));
}

/** Starts a ledger, or checks one and finishes or undoes the write that a crash interrupted. */
export async function openChain(
  store: LedgerStore,
  keys: PublicKeys,
  key: SigningKey,
): Promise<Chain> {
  const contents = await store.read();
  const isNew = !contents.head && contents.lines.length === 0;
  // Earlier entries stand by the quorum that all the validators signed for them.
  const found = isNew ? undefined : await readChain(contents, keys, 0);
  const chain = found?.chain ?? { entries: new Map<string, LedgerEntry>(), hash: null, length: 0 };
  if (!found || found.interrupted) {
    // This also makes a whole last line durable, before a head counts it.
    await store.truncate(chain.length);
    await writeHead(store, chain, key);
  }
  return chain;
}

/** Adds an entry to the store and to `chain`. If this fails, open the chain again. */
export async function appendEntry(
  store: LedgerStore,
  chain: Chain,
  entry: LedgerEntry,
  key: SigningKey,
): Promise<void> {
  const line = await encode(entry);
  await store.append(line, chain.length);
  await extend(chain, entry, line);
  await writeHead(store, chain, key);
}
