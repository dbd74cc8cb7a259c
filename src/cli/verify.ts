import type { Command } from 'commander';
import { verifyRun } from '../recipes/coastal/verify-run.js';

/** Adds the `verify` command. */
export function addVerify(program: Command): void {
  program
    .command('verify')
    .description("check a coastal run's ledger and certificates")
    .argument('<dir>', "the run's folder")
    .option('--public-keys <file>', 'the keys to trust (default: your own)')
    .option(
      '--quorum <share>',
      'the least share of validators for an approval (default: 0.8)',
      Number,
    )
    .action(async (dir: string, options: { publicKeys?: string; quorum?: number }) => {
      const { scenarios, approved, hash } = await verifyRun({ dir, ...options });
      console.log(
        `Verified ${scenarios} scenarios: ${approved} approved, ${scenarios - approved} rejected.`,
      );
      console.log(`Ledger hash: ${hash}`);
    });
}
