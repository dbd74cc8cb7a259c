import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { type CoastalPolicy, coastalValidators } from '../../coastal/validators.js';
import { fileError } from '../../core/files.js';
import { folderLedger } from '../../governance/folder-store.js';
import { ZeroTrustGovernance } from '../../governance/governance.js';
import { loadSigningKeys, readPublicKeys } from '../../governance/key-store.js';
import { verifyLedger } from '../../governance/verify.js';
import type { CoastalScenario } from '../../physics/shallow-water/scenario.js';
import { type Predictions, withPredictions } from '../predictions-file.js';
import { RunFolder } from '../run-folder.js';
import type { Run } from '../steps.js';
import { idOf, type StoredStorm, stormsIn } from './scenario-file.js';
import type { Settings } from './settings.js';

const ledgerOf = (folder: RunFolder) => join(folder.path, 'ledger');

/** The run's private keys, which are made if they are new. */
export const signingKeys = ({ folder, settings }: Run<Settings>) =>
  loadSigningKeys({
    validators: coastalValidators().map(({ name }) => name),
    folder: settings.keys,
    runFolder: folder.path,
  });

/** New scenarios get a new ledger. The old one is kept, under a number. */
async function retireLedger(folder: RunFolder): Promise<void> {
  const path = ledgerOf(folder);
  if (!existsSync(path)) return;
  let number = 1;
  while (existsSync(`${path}.${number}`)) number++;
  await rename(path, `${path}.${number}`).catch((error: unknown) => {
    throw fileError('write', path, error);
  });
}

/** Has the validators judge each scenario as `predictions.nc` holds it, and signs their verdicts. */
export async function validateScenarios(run: Run<Settings>, policy: CoastalPolicy): Promise<void> {
  const { folder, settings, listeners } = run;
  const keys = await signingKeys(run);
  await retireLedger(folder);
  const governance = new ZeroTrustGovernance<CoastalScenario>({
    validators: coastalValidators().map((validator) => ({
      validator,
      key: keys.validators[validator.name],
    })),
    ledgerKey: keys.ledger,
    store: folderLedger(ledgerOf(folder)),
    quorum: settings.quorum,
    rules: { ...policy },
  });
  await withPredictions(folder.predictions, async (predictions) => {
    const { count, read } = await stormsIn(predictions);
    for (let storm = 0; storm < count; storm++) {
      for (const [member, scenario] of (await read(storm)).members.entries()) {
        const metadata = { storm, member, seed: settings.seed };
        await governance.validate(scenario, {
          id: idOf(storm, member),
          metadata,
          signal: listeners.signal,
        });
      }
      listeners.onProgress?.({ phase: 'validate', fraction: (storm + 1) / count });
    }
  });
}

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
  const folder = new RunFolder(dir);
  const store = folderLedger(folder.madeBy('generate', ledgerOf(folder)));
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
    keys: await readPublicKeys(publicKeys),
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
