import { existsSync } from 'node:fs';
import { DataError } from '../../core/errors.js';
import { folderLedger } from '../../governance/folder-store.js';
import { readPublicKeys } from '../../governance/key-store.js';
import { verifyLedger } from '../../governance/verify.js';
import { type Predictions, withPredictions } from '../predictions-file.js';
import { RunFolder } from '../run-folder.js';
import { idOf, type StoredStorm, stormsIn } from './scenario-file.js';
import { ledgerOf } from './validation.js';

/** Options of {@link verifyRun}. */
export interface VerifyRunOptions {
  /** The run's folder. */
  dir: string;
  /** The file of the public keys to trust. Default: that of the user's own keys, and never one in `dir`. */
  publicKeys?: string;
  /** The least share of the validators that an approval needs. Default: 0.8. */
  quorum?: number;
}

/** The outcomes in the ledger of some predictions, once it proves whole. */
export async function verifiedOutcomes(
  { dir, publicKeys, quorum }: VerifyRunOptions,
  predictions: Predictions,
) {
  const path = ledgerOf(new RunFolder(dir));
  if (!existsSync(path))
    throw new DataError(
      `${dir} has no ledger. Only "coastal run" and "coastal generate" write one.`,
    );
  const store = folderLedger(path);
  const { count, members, read } = await stormsIn(predictions);
  const places = new Map(
    Array.from({ length: count * members }, (_, i) => {
      const [storm, member] = [Math.floor(i / members), i % members];
      return [idOf(storm, member), [storm, member]];
    }),
  );
  let latest: [number, Promise<StoredStorm>] | undefined;
  async function load(id: string) {
    const [storm, member] = places.get(id) ?? [];
    if (latest?.[0] !== storm) latest = [storm, read(storm)];
    return (await latest[1]).members[member];
  }
  return verifyLedger({
    store,
    publicKeys: await readPublicKeys(publicKeys),
    quorum,
    scenarios: { list: () => places.keys(), load },
  });
}

/**
 * Checks the ledger of a coastal run against its scenarios. A `VerificationError` names the first entry at
 * fault. It resolves to the counts, and to the hash that stands for the whole ledger.
 */
export async function verifyRun(
  options: VerifyRunOptions,
): Promise<{ scenarios: number; approved: number; hash: string | null }> {
  const folder = new RunFolder(options?.dir);
  const { outcomes, hash } = await withPredictions(
    folder.madeBy('generate', folder.predictions),
    (predictions) => verifiedOutcomes(options, predictions),
  );
  return {
    scenarios: outcomes.length,
    approved: outcomes.filter(({ approved }) => approved).length,
    hash,
  };
}
