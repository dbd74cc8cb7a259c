import { existsSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { type CoastalPolicy, coastalValidators } from '../../coastal/validators.js';
import { fileError } from '../../core/files.js';
import { folderLedger } from '../../governance/folder-store.js';
import { ZeroTrustGovernance } from '../../governance/governance.js';
import { loadSigningKeys } from '../../governance/key-store.js';
import type { CoastalScenario } from '../../physics/shallow-water/scenario.js';
import { withPredictions } from '../predictions-file.js';
import { RunFolder } from '../run-folder.js';
import type { Run } from '../steps.js';
import { idOf, stormsIn } from './scenario-file.js';
import type { Settings } from './settings.js';

/** The folder of a run's ledger. */
export const ledgerOf = (folder: RunFolder) => join(folder.path, 'ledger');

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
