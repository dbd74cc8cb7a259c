import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT } from '../../support/files.js';

/**
 * Damages each of `samples` `runs` times in a process with caps on time and memory, and expects
 * only our own errors. FUZZ_SEED and FUZZ_RUNS ask for another or a longer search.
 */
export function expectTypedErrors(folder, samples, usualRuns) {
  const [seed, runs] = [+(process.env.FUZZ_SEED ?? 1), +(process.env.FUZZ_RUNS ?? usualRuns)];
  const outfile = join(folder, 'fuzz.mjs');
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  const entryPoints = [join(ROOT, 'test/formats/fuzz/child.ts')];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
  });
  const { status, stdout, stderr, output } = spawnSync(
    process.execPath,
    ['--max-old-space-size=256', outfile, JSON.stringify({ samples, runs, seed })],
    {
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
      timeout: 100_000,
      maxBuffer: 1 << 28,
    },
  );
  const lastCase = output[3]!.trim().split('\n').at(-1);
  expect({ status, stderr, lastCase }).toEqual({ status: 0, stderr: '', lastCase });
  const { untyped, refused, megabytes } = JSON.parse(stdout);
  expect(untyped).toEqual([]);
  expect(megabytes).toBeLessThan(512);
  // Damage that was never noticed would not have tested the parser.
  for (const sample of samples) expect(refused[sample]).toBeGreaterThan(runs / 5);
}
