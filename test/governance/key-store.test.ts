import { execFile } from 'node:child_process';
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { FormatError } from '../../src/core/errors.js';
import { loadSigningKeys, readPublicKeys } from '../../src/governance/key-store.js';
import { scratchFolder } from '../support/files.js';
import { bundle } from './panel.js';

const scratch = scratchFolder();
const load = (folder, more = {}) =>
  loadSigningKeys({ validators: ['mass'], folder: scratch(folder), ...more });
const mode = (path) => fs.statSync(scratch(path)).mode & 0o777;

beforeAll(() =>
  fs.writeFileSync(
    scratch('load.mjs'),
    bundle(
      `
  import { loadSigningKeys } from './key-store.js';
  console.log(JSON.stringify(await loadSigningKeys({ validators: ['mass'] })));`,
      'node',
    ),
  ),
);

const loadElsewhere = async (env) =>
  JSON.parse(
    (
      await promisify(execFile)(process.execPath, [scratch('load.mjs')], {
        env: { HOME: scratch('home'), ...env },
      })
    ).stdout,
  );

test('calls and processes that race get the same private keys', async () => {
  const env = { PHYSICS_NEMO_KEYS: scratch('race'), XDG_CONFIG_HOME: scratch('unused') };
  const races = {
    race: await Promise.all([env, env].map(loadElsewhere)),
    calls: await Promise.all([1, 2, 3, 4].map(() => load('calls'))),
  };
  for (const [folder, results] of Object.entries(races)) {
    const published = await readPublicKeys(scratch(folder, 'public-keys.json'));
    for (const { ledger, validators } of [...results, await load(folder)]) {
      expect(published).toEqual({
        ledger: ledger.publicKey,
        validators: { mass: validators.mass.publicKey },
      });
    }
    expect(fs.readdirSync(scratch(folder)).sort()).toEqual([
      'ledger.pem',
      'public-keys.json',
      'validator-mass.pem',
    ]);
    expect([folder, `${folder}/ledger.pem`].map(mode)).toEqual([0o700, 0o600]);
  }
});

test('the default folder follows XDG_CONFIG_HOME, then the home', async () => {
  const found = await Promise.all([{ XDG_CONFIG_HOME: scratch('xdg') }, {}].map(loadElsewhere));
  expect(found.map(({ publicKeysFile }) => publicKeysFile)).toEqual(
    ['xdg', 'home/.config'].map((base) => scratch(base, 'physics-nemo/keys/public-keys.json')),
  );
});

test('refuses a folder in the run folder, through links too', async () => {
  fs.mkdirSync(scratch('run'));
  fs.mkdirSync(scratch('outside'));
  fs.symlinkSync(scratch('run'), scratch('link'));
  fs.symlinkSync(scratch('run/later'), scratch('dangling'));
  fs.symlinkSync(scratch('outside'), scratch('run/out'));
  for (const folder of ['run', 'run/a/b', 'run/..keys', 'link/keys', 'dangling', 'run/out']) {
    for (const run of ['run', 'link']) {
      await expect(load(folder, { runFolder: scratch(run) })).rejects.toThrow(
        'inside the run folder',
      );
    }
  }
  expect(fs.readdirSync(scratch('run'))).toEqual(['out']);
  await load('run-keys', { runFolder: scratch('run') });
});

test('refuses bad names, and keys that are exposed, damaged or lost', async () => {
  await expect(load('bad', { validators: ['../x'] })).rejects.toThrow('a-z');
  await load('bad');
  const key = scratch('bad/ledger.pem');
  fs.writeFileSync(key, 'junk');
  await expect(load('bad')).rejects.toThrow(FormatError);
  fs.chmodSync(key, 0o644);
  await expect(load('bad')).rejects.toThrow('chmod 600');
  fs.rmSync(key);
  await expect(load('bad')).rejects.toThrow('Restore it');
});

test('reads public keys as editors save them', async () => {
  const keys = { ledger: 'a'.repeat(64), validators: { mass: 'b'.repeat(64) } };
  const read = (content, encoding = 'utf8') => {
    fs.writeFileSync(scratch('typed.json'), content, encoding);
    return readPublicKeys(scratch('typed.json'));
  };
  const text = (more = {}) => `\ufeff${JSON.stringify({ version: 1, ...keys, ...more })}\r\n`;
  for (const encoding of ['utf8', 'utf16le']) expect(await read(text(), encoding)).toEqual(keys);
  for (const bad of [
    '',
    '[]',
    text({ version: 2 }),
    text({ validators: {} }),
    text({ ledger: 'a' }),
    text({ ledger: keys.validators.mass }),
  ]) {
    await expect(read(bad)).rejects.toThrow(/^Cannot read .*typed\.json/);
  }
});
