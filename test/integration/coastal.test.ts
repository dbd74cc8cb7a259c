import { readFileSync, writeFileSync } from 'node:fs';
import { scratchFolder, shared } from '../support/files.js';
import { attempt, CLI } from '../support/processes.js';

const scratch = scratchFolder();
const dir = scratch('run');
const env = { ...process.env, PHYSICS_NEMO_KEYS: scratch('keys') };
const command = (...args) => attempt(process.execPath, [CLI, ...args], { env });

test('a short run at Pacifica floods as the solver does, and verifies until its ledger is edited', () => {
  const small = ['cells=1000', 'storms=6', 'testStorms=6', 'members=3', 'modelChannels=16'];
  const data = shared('data/terrain/pacifica_2m.nc');
  expect(
    command('coastal', 'run', '--data', data, '--steps', '60', '--dir', dir, ...small).status,
  ).toBe(0);
  const { iou, trainingMean, validation } = JSON.parse(readFileSync(`${dir}/scores.json`, 'utf8'));
  expect(iou).toBeGreaterThan(Math.max(0.8, trainingMean.iou));
  expect(validation.approved).toBeGreaterThan(12);
  expect(command('verify', dir)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Verified 18 scenarios'),
  });

  const lines = readFileSync(`${dir}/ledger/ledger.jsonl`, 'utf8').split('\n');
  writeFileSync(`${dir}/ledger/ledger.jsonl`, lines.toSpliced(4, 1).join('\n'));
  expect(command('verify', dir)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: Entry 5 [^\n]*\n$/),
  });
}, 300_000);
