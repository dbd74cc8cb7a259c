import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { folderLedger } from '../../src/governance/folder-store.js';
import { ZeroTrustGovernance } from '../../src/governance/governance.js';
import { loadSigningKeys } from '../../src/governance/key-store.js';
import { scratchFolder } from '../support/files.js';
import { approve, bundle, panel, verify, water } from './panel.js';

const scratch = scratchFolder();
const scenarios = { a: water(1), b: water(2) };

async function fill(governance) {
  for (const id of 'ab') await governance.validate(scenarios[id], { id, metadata: { bay: 'é' } });
}

const TEARS = {
  nothing: (line) => line.slice(0, 0),
  'half a character': (line) => line.slice(0, line.indexOf(0xc3) + 1),
  'all but the newline': (line) => line.slice(0, -1),
  'a line with a hole': (line) => line.slice().fill(0, 20, 200),
  everything: (line) => line,
};

test.each([
  ...['truncate', 'writeHead', 'append', 'writeHead', 'append', 'writeHead'].flatMap((call, step) =>
    (call === 'append' ? Object.keys(TEARS) : ['nothing', 'everything']).map((kept) => [
      step,
      call,
      kept,
    ]),
  ),
])('goes on after write %d (%s) stored %s', async (step, call, kept) => {
  const { open, keys, governance: whole } = await panel([approve]);
  const store = folderLedger(scratch(`${step}-${kept}`));
  let steps = 0;
  const failing = (name) => async (first, second) => {
    if (steps++ !== step) return store[name](first, second);
    if (name === 'append') await store.append(TEARS[kept](first), second);
    else if (kept === 'everything') await store[name](first);
    throw new Error(`crash in ${name}`);
  };
  const writes = ['append', 'truncate', 'writeHead'].map((name) => [name, failing(name)]);
  const first = open({ store: { ...store, ...Object.fromEntries(writes) } });
  await expect(fill(first)).rejects.toThrow(`crash in ${call}`);
  // The same writer goes on after a full disk, and a new one after a crash.
  await fill(step === 2 ? first : open({ store }));
  await fill(whole);
  expect(await verify(store, keys, scenarios)).toEqual(await verify(whole.store, keys, scenarios));
});

test('a second writer is refused, and does no harm', async () => {
  const store = folderLedger(scratch('two'));
  const { governance, open, keys } = await panel([approve], { store });
  const second = open();
  await second.outcomes();
  await fill(governance);
  await expect(second.validate(water(3), { id: 'c' })).rejects.toThrow('one writer at a time');
  await verify(store, keys, scenarios);
});

test('keeps every acknowledged entry through kill -9', async () => {
  const [folder, dir] = [scratch('keys'), scratch('killed')];
  writeFileSync(
    scratch('writer.mjs'),
    bundle(
      `
    import { folderLedger } from './folder-store.js';
    import { ZeroTrustGovernance } from './governance.js';
    import { loadSigningKeys } from './key-store.js';
    const { ledger, validators } = await loadSigningKeys({ validators: ['v'], folder: process.argv[2] });
    const validator = { name: 'v', validate: () => ({ approved: true, reasons: [] }) };
    const governance = new ZeroTrustGovernance({
      validators: [{ validator, key: validators.v }], ledgerKey: ledger, store: folderLedger(process.argv[3]),
    });
    for (let n = (await governance.outcomes()).length + 1; n < 5000; n++) {
      await governance.validate(n, { id: String(n) });
      console.log(n);
    }`,
      'node',
    ),
  );
  let acknowledged = 0;
  for (const delay of [0, 3, 7, 13]) {
    const child = spawn(process.execPath, [scratch('writer.mjs'), folder, dir]);
    let printed = '';
    child.stdout.on('data', (text) => (printed += text));
    child.stdout.once('data', () => setTimeout(() => child.kill('SIGKILL'), delay));
    expect(await once(child, 'close')).toEqual([null, 'SIGKILL']);
    const numbers = printed.trim().split('\n').map(Number);
    expect(numbers[0]).toBeGreaterThan(acknowledged);
    acknowledged = numbers.at(-1);
  }
  const { ledger, validators } = await loadSigningKeys({ validators: ['v'], folder });
  const governance = new ZeroTrustGovernance({
    validators: [{ validator: { name: 'v', validate: approve }, key: validators.v }],
    ledgerKey: ledger,
    store: folderLedger(dir),
  });
  const ids = (await governance.outcomes()).map(({ id }) => id);
  expect([0, 1]).toContain(ids.length - acknowledged);
  await verify(
    governance.store,
    governance.publicKeys,
    Object.fromEntries(ids.map((id, i) => [id, i + 1])),
  );
  expect(readdirSync(dir).sort()).toEqual(['head.json', 'ledger.jsonl']);
});
