import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { loadHdf5 } from '../../src/formats/hdf5.js';
import { coastal, loadSigningKeys, verifyRun } from '../../src/node.js';
import { scratchFolder } from '../support/files.js';

const scratch = scratchFolder();
const [dir, keys, assets] = [scratch('run'), scratch('keys'), scratch('assets.csv')];
const publicKeys = `${keys}/public-keys.json`;
const QUICK = {
  cells: 256,
  storms: 4,
  testStorms: 3,
  members: 2,
  frames: 4,
  steps: 30,
  modelChannels: 8,
  samplingSteps: 3,
};
let scores;

function copy(name) {
  cpSync(dir, scratch(name), { recursive: true });
  return scratch(name);
}

beforeAll(async () => {
  writeFileSync(
    assets,
    '\uFEFFOur assets\nid;x;y;criticality\n<script>;300,5;250;low\nPump;480;20;high\nFar;9000;0;low\n',
  );
  // Half of the validators, since a model of 30 steps convinces few.
  scores = await coastal({ dir, keys, assets, quorum: 0.5, ...QUICK });
});

test('a run ranks the assets, and its report keeps their names as text', () => {
  expect(scores.validation.approved + scores.validation.rejected).toBe(6);
  expect(scores.risk.risks.map(({ asset }) => asset.id)).toEqual(['Pump', '<script>']);
  expect(scores.risk.unassessed.map(({ asset }) => asset.id)).toEqual(['Far']);
  expect(readFileSync(`${dir}/report.html`, 'utf8')).not.toContain('<script>');
  expect(readFileSync(`${dir}/risk.csv`, 'utf8')).toMatch(/^1,Pump,high/m);
  expect(
    readdirSync(dir, { recursive: true }).filter((name) => /pem$|keys/.test(String(name))),
  ).toEqual([]);
});

test("it verifies with its own keys, and not with another's", async () => {
  expect(await verifyRun({ dir, publicKeys, quorum: 0.5 })).toEqual({
    scenarios: 6,
    approved: scores.validation.approved,
    hash: scores.validation.ledgerHash,
  });
  const other = await loadSigningKeys({
    validators: ['mass', 'energy', 'boundaries', 'policy'],
    folder: scratch('other'),
  });
  await expect(verifyRun({ dir, publicKeys: other.publicKeysFile, quorum: 0.5 })).rejects.toThrow(
    /Entry 1/,
  );
});

test.each([
  [
    'prediction/depth',
    [
      [1, 2],
      [5, 6],
      [0, 1],
      [0, 1],
    ],
    /Entry 4 \("storm-1\/member-1"\).*changed/,
  ],
  ['surge', [[8, 9]], /Entry 5 .*changed/],
  [
    'input/bed',
    [
      [0, 1],
      [3, 4],
      [3, 4],
    ],
    /Entry 1 .*changed/,
  ],
])('one changed value of %s fails verifying and scoring', async (name, ranges, message) => {
  const own = copy(name.replace('/', '-'));
  const file = new (await loadHdf5()).File(`${own}/predictions.nc`, 'a');
  (file.get(name) as import('h5wasm/node').Dataset).write_slice(ranges as [], [0.125]);
  file.close();
  await expect(verifyRun({ dir: own, publicKeys, quorum: 0.5 })).rejects.toThrow(message);
  await expect(coastal.score({ dir: own })).rejects.toThrow(message);
});

test('storms beyond the training are rejected, stay out of the risk, and get a new ledger', async () => {
  const own = copy('beyond');
  await coastal.generate({ dir: own, surge: [6, 7], quorum: 0.8 });
  await coastal.report({ dir: own, quorum: 0.8 });
  const { validation, risk } = JSON.parse(readFileSync(`${own}/scores.json`, 'utf8'));
  expect([validation.rejected, validation.stormsLeftOut, risk]).toEqual([6, 3, null]);
  expect(validation.reasons["policy: the sea level (m) beyond the policy's range"]).toBe(6);
  expect(readFileSync(`${own}/report.html`, 'utf8')).toContain(
    '0 scenarios were approved, and 6 rejected',
  );
  expect(existsSync(`${own}/ledger.1/ledger.jsonl`)).toBe(true);
});

test.each([
  [{ keys: scratch('bad/keys') }, /inside the run folder/],
  [{ surge: [3, 1] }, /surge must be a number, or a lower and a higher one/],
  [{ assets: scratch('none.csv') }, /no such file/],
])('%j is refused before any training', async (options, message) => {
  await expect(coastal({ dir: scratch('bad'), keys, ...QUICK, ...options })).rejects.toThrow(
    message,
  );
  expect(existsSync(scratch('bad'))).toBe(false);
});
