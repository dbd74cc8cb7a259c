import { messageOf, show, VerificationError } from '../core/errors.js';
import { isRecord, object, optional, resolveOptions, rule } from '../core/options.js';
import {
  checkEntry,
  DEFAULT_QUORUM,
  labelOf,
  outcomeOf,
  share,
  type LedgerEntry,
  type ValidationOutcome,
} from './entry.js';
import { hashScenario } from './hash-scenario.js';
import { readChain } from './ledger.js';
import { copyJson } from './plain-data.js';
import { checkKeys, type PublicKeys } from './signatures.js';
import { ledgerStore, type LedgerStore } from './store.js';

/** Options of {@link verifyLedger}. */
export interface VerifyLedgerOptions {
  store: LedgerStore;
  /** The only keys that are trusted. Every entry needs a verdict from each validator here. */
  publicKeys: PublicKeys;
  /** The least share of them that an approval needs, whatever the ledger says. Default: 0.8. */
  quorum?: number;
  /** Every scenario, the rejected ones too. `load` gets only ids that `list` gave. */
  scenarios: {
    /** The ids of the scenarios. */
    list(): Iterable<string> | Promise<Iterable<string>>;
    /** One scenario, or a promise of it. */
    load(id: string): unknown;
  };
}

/** Options of {@link verifyCertificate}. */
export interface VerifyCertificateOptions extends Pick<
  VerifyLedgerOptions,
  'publicKeys' | 'quorum'
> {
  /** The data that it must have been signed for. */
  scenario?: unknown;
}

async function checkScenario(entry: LedgerEntry, label: string, load: () => unknown) {
  let hash: string;
  try {
    hash = await hashScenario(await load());
  } catch (error) {
    const message = `${label} has a scenario that cannot be read: ${messageOf(error)}`;
    throw new VerificationError(message, { cause: error });
  }
  if (hash === entry.scenarioHash) return;
  throw new VerificationError(`${label} was signed for other data: its scenario has changed.`);
}

/**
 * Checks a ledger and its scenarios, and writes nothing. A `VerificationError` names the first entry
 * at fault.
 *
 * @returns The outcomes in order, and the hash of the last entry, which stands for all of them.
 */
export async function verifyLedger(
  options: VerifyLedgerOptions,
): Promise<{ outcomes: ValidationOutcome[]; hash: string | null }> {
  const { store, publicKeys, quorum, scenarios } = resolveOptions('verifyLedger', options, {
    store: ledgerStore(),
    publicKeys: object(),
    quorum: [share(), DEFAULT_QUORUM],
    scenarios: rule(
      '{ list, load }',
      (s) => isRecord(s) && typeof s.list === 'function' && typeof s.load === 'function',
    ),
  });
  const trusted = checkKeys('verifyLedger', publicKeys);
  const { chain, interrupted } = await readChain(await store.read(), trusted, quorum);
  if (interrupted) {
    throw new VerificationError(
      `${interrupted} lies past the signed head. If a crash interrupted the writer, run it again ` +
        'to recover. Otherwise the line was added, or an older head was put back.',
    );
  }
  const unrecorded = new Set(await scenarios.list());
  for (const [id, entry] of chain.entries) {
    const label = labelOf(entry.position, entry);
    if (!unrecorded.delete(id)) throw new VerificationError(`${label} is missing its scenario.`);
    await checkScenario(entry, label, () => scenarios.load(id));
  }
  for (const id of unrecorded) {
    throw new VerificationError(
      `Scenario ${show(id)} has no entry: it was added or never validated, or the ledger was ` +
        `truncated before entry ${chain.entries.size + 1}.`,
    );
  }
  return { outcomes: [...chain.entries.values()].map(outcomeOf), hash: chain.hash };
}

/**
 * Throws a `VerificationError` unless `quorum` (0.8 by default) of `publicKeys` approved in this
 * certificate. It needs no ledger. Without `scenario`, it vouches only for the hash that it holds.
 */
export async function verifyCertificate(
  certificate: unknown,
  options: VerifyCertificateOptions,
): Promise<void> {
  const owner = 'verifyCertificate';
  const { publicKeys, quorum, scenario } = resolveOptions<typeof options, 'scenario'>(
    owner,
    options,
    {
      publicKeys: object(),
      quorum: [share(), DEFAULT_QUORUM],
      scenario: optional(rule('a scenario', () => true)),
    },
  );
  const trusted = checkKeys(owner, publicKeys);
  let record: unknown;
  try {
    record = copyJson(certificate, 'certificate');
  } catch (error) {
    throw new VerificationError(`The certificate is damaged: ${messageOf(error)}`, {
      cause: error,
    });
  }
  const label = `The certificate${isRecord(record) && record.id ? ` of ${show(record.id)}` : ''}`;
  const entry = await checkEntry(record, label, trusted, quorum);
  if (!entry.approved) throw new VerificationError(`${label} records a rejection.`);
  // A lookup that found nothing must not pass for leaving the scenario out.
  if ('scenario' in options) await checkScenario(entry, label, () => scenario);
}
