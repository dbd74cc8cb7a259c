import { FormatError, messageOf, show, VerificationError } from '../core/errors.js';
import { isRecord, rule } from '../core/options.js';
import { checkVersion } from '../formats/version.js';
import { isSigned, sign, type PublicKeys, type SigningKey } from './signatures.js';
import { isVerdict, type GovernancePolicy, type Verdict } from './validator.js';

export const LEDGER_VERSION = 1;
export const DEFAULT_QUORUM = 0.8;

/**
 * What every verdict is signed over. It includes the place in the chain, so that the ledger's key
 * alone cannot drop or reorder entries.
 */
export interface Subject {
  version: number;
  /** The entry's line in the ledger, from 1. */
  position: number;
  /** The hash of the entry before. */
  previous: string | null;
  id: string;
  scenarioHash: string;
  metadata: Record<string, unknown>;
  policy: GovernancePolicy;
}

/** A line of the ledger, as JSON data. That of an approved scenario is its certificate. */
export interface LedgerEntry extends Subject {
  verdicts: (Verdict & { validator: string; signature: string })[];
  approved: boolean;
  /** By the ledger's key, of all the rest. */
  signature: string;
}

/** What became of a scenario. Each of the `reasons` starts with its validator's name. */
export type ValidationOutcome =
  | { id: string; approved: true; certificate: LedgerEntry }
  | {
      id: string;
      approved: false;
      report: { reasons: string[]; dissenters: string[]; entry: LedgerEntry };
    };

/** Accepts a quorum. */
export const share = () =>
  rule<number>('above 0 and at most 1', (n) => typeof n === 'number' && n > 0 && n <= 1);

const approvalsOf = (verdicts: Verdict[]) => verdicts.filter(({ approved }) => approved).length;

function reaches(verdicts: Verdict[], quorum: number): boolean {
  // The slack is for a quorum that was computed: 7 of 10 reach 0.1 × 7, which is a little over 0.7.
  return approvalsOf(verdicts) / verdicts.length >= quorum * (1 - 1e-12);
}

/** How messages name an entry. */
export const labelOf = (position: number, entry?: unknown) =>
  `Entry ${position}${isRecord(entry) && typeof entry.id === 'string' ? ` (${show(entry.id)})` : ''}`;

/** Has each validator's key sign its verdict, and the ledger's key the whole. */
export async function signEntry(
  subject: Subject,
  heard: { verdict: Verdict & { validator: string }; key: SigningKey }[],
  ledgerKey: SigningKey,
): Promise<LedgerEntry> {
  const verdicts = await Promise.all(
    heard.map(async ({ verdict, key }) => ({
      ...verdict,
      signature: await sign(key, 'verdict', { subject, verdict }),
    })),
  );
  const body = { ...subject, verdicts, approved: reaches(verdicts, subject.policy.quorum) };
  return { ...body, signature: await sign(ledgerKey, 'entry', body) };
}

/** An entry as its caller sees it, in a copy. */
export function outcomeOf(original: LedgerEntry): ValidationOutcome {
  const entry = structuredClone(original);
  if (entry.approved) return { id: entry.id, approved: true, certificate: entry };
  const against = entry.verdicts.filter(({ approved }) => !approved);
  const report = {
    reasons: against.flatMap(({ validator, reasons }) => reasons.map((r) => `${validator}: ${r}`)),
    dissenters: against.map(({ validator }) => validator),
    entry,
  };
  return { id: entry.id, approved: false, report };
}

/** Throws a `FormatError` for a record that a newer release wrote. */
export function checkRecordVersion(record: unknown, label: string): void {
  try {
    if (isRecord(record)) checkVersion(record.version, LEDGER_VERSION);
  } catch (error) {
    throw new FormatError(`${label} cannot be read: ${messageOf(error)}.`, { cause: error });
  }
}

const isEntry = (value: unknown): value is LedgerEntry =>
  isRecord(value) &&
  Number.isSafeInteger(value.position) &&
  typeof value.id === 'string' &&
  typeof value.scenarioHash === 'string' &&
  typeof value.approved === 'boolean' &&
  isRecord(value.metadata) &&
  isRecord(value.policy) &&
  isRecord(value.policy.validators) &&
  share().accepts(value.policy.quorum) &&
  Array.isArray(value.verdicts) &&
  value.verdicts.every((v) => isRecord(v) && typeof v.validator === 'string' && isVerdict(v));

async function faultOf(entry: LedgerEntry, keys: PublicKeys, least: number) {
  const { signature, verdicts, approved, ...subject } = entry;
  if (!(await isSigned(keys.ledger, 'entry', { ...subject, verdicts, approved }, signature))) {
    return "was edited, or was not signed by the trusted ledger's key";
  }
  const trusted = new Map(Object.entries(keys.validators));
  const silent = new Set(trusted.keys());
  for (const { signature, ...verdict } of verdicts) {
    const [key, name] = [trusted.get(verdict.validator), show(verdict.validator)];
    if (!key) return `has a verdict from the unknown signer ${name}`;
    if (!silent.delete(verdict.validator)) return `has a repeated signer, ${name}`;
    if (!(await isSigned(key, 'verdict', { subject, verdict }, signature))) {
      return (
        `has a verdict that the trusted key of ${name} did not sign for it: the verdict was edited, ` +
        'signed by an unknown key, or replayed from another scenario, id, metadata, policy or place'
      );
    }
  }
  // Even a validator that fails leaves a verdict, so none can be left out to sway the outcome.
  if (silent.size > 0) return `has no verdict from the trusted ${show([...silent])}`;
  const listed = Object.entries(subject.policy.validators);
  if (listed.length !== trusted.size || listed.some(([name, key]) => trusted.get(name) !== key)) {
    return 'was judged under a policy that trusts other keys than those given';
  }
  const count = `${approvalsOf(verdicts)} of ${verdicts.length} validators approve`;
  if (approved !== reaches(verdicts, subject.policy.quorum)) {
    const claim = approved ? 'approved' : 'rejected';
    return `is recorded as ${claim}, but ${count} and its quorum is ${subject.policy.quorum}`;
  }
  if (approved && !reaches(verdicts, least)) {
    return `is approved, but only ${count} and the verifier's quorum is ${least}`;
  }
  return undefined;
}

/** Throws unless `keys` signed this entry and, if it approves, the `least` share of them did. */
export async function checkEntry(
  entry: unknown,
  label: string,
  keys: PublicKeys,
  least: number,
): Promise<LedgerEntry> {
  checkRecordVersion(entry, label);
  if (!isEntry(entry)) throw new VerificationError(`${label} is damaged, or was edited.`);
  const fault = await faultOf(entry, keys, least);
  if (fault) throw new VerificationError(`${label} ${fault}.`);
  return entry;
}
