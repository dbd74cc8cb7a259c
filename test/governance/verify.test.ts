import { cpSync } from 'node:fs';
import canonicalize from 'canonicalize';
import fc from 'fast-check';
import { PhysicsNemoError } from '../../src/core/errors.js';
import { folderLedger } from '../../src/governance/folder-store.js';
import { readPublicKeys } from '../../src/governance/key-store.js';
import { generateSigningKey } from '../../src/governance/signatures.js';
import { memoryLedger } from '../../src/governance/store.js';
import { fixture, scratchFolder } from '../support/files.js';
import { approve, hashOf, panel, shallow, signature, verify, water } from './panel.js';

const scratch = scratchFolder();
const scenarios = { a: water(1), b: water(20), c: water(3) };
let made, contents, olderHead;

beforeAll(async () => {
  made = await panel([approve, shallow]);
  for (const [id, scenario] of Object.entries(scenarios)) {
    olderHead = (await made.governance.store.read()).head;
    await made.governance.validate(scenario, { id, metadata: { seed: 1 } });
  }
  contents = await made.governance.store.read();
});

const encode = (records) => Buffer.from(records.map((r) => `${canonicalize(r)}\n`).join(''));
const parse = ({ lines }) =>
  Buffer.from(lines)
    .toString()
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const stored = (entries, head = contents.head) => memoryLedger({ lines: encode(entries), head });
const fails = (promise, pattern) =>
  expect(promise).rejects.toMatchObject({
    name: 'VerificationError',
    message: expect.stringMatching(pattern),
  });

/** What the holder of the ledger's key can make of any entries. */
function rechained(entries) {
  let hash = null;
  const signed = entries.map((entry, i) => {
    const body = { ...entry, position: i + 1, previous: hash, signature: undefined };
    body.signature = signature(made.ledgerKey, 'entry', body);
    hash = hashOf('entry', body);
    return body;
  });
  const head = { version: 1, entries: entries.length, hash };
  return stored(signed, encode([{ ...head, signature: signature(made.ledgerKey, 'head', head) }]));
}

test('an honest ledger verifies, and re-chaining alone changes no byte', async () => {
  const store = rechained(parse(contents));
  expect(await store.read()).toEqual(contents);
  const { outcomes } = await verify(store, made.keys, scenarios);
  expect(outcomes.map(({ approved }) => approved)).toEqual([true, false, true]);
});

test.each([
  ['changed', { ...scenarios, b: water(2) }, /^Entry 2 \("b"\).*has changed/],
  ['added', { ...scenarios, d: water(2) }, /^Scenario "d" has no entry/],
  ['missing', { a: scenarios.a, c: scenarios.c }, /^Entry 2 \("b"\) is missing its scenario/],
  ['unreadable', { ...scenarios, c: undefined }, /^Entry 3 \("c"\).*cannot be read/],
])('a %s scenario fails', (_, given, pattern) =>
  fails(verify(memoryLedger(contents), made.keys, given), pattern),
);

test.each([
  ['an edited reason', (e) => (e[1].verdicts[1].reasons = []), 2, 'did not sign'],
  [
    'a flipped verdict',
    (e) => (e[1].approved = e[1].verdicts[1].approved = true),
    2,
    'did not sign',
  ],
  ['another scenario', (e) => (e[1].scenarioHash = e[0].scenarioHash), 2, 'replayed'],
  ['another id', (e) => (e[1].id = 'z'), 2, 'replayed'],
  ['other metadata', (e) => (e[1].metadata.seed = 2), 2, 'replayed'],
  ['another quorum', (e) => (e[1].policy.quorum = 0.5), 2, 'replayed'],
  ['other rules', (e) => (e[1].policy.rules = { most: 30 }), 2, 'replayed'],
  ['an added field', (e) => (e[1].note = 'fine'), 2, 'did not sign'],
  [
    'a replayed verdict',
    (e) => Object.assign(e[1], { approved: true, verdicts: e[0].verdicts }),
    2,
    'replayed',
  ],
  ['a dropped entry', (e) => e.splice(1, 1), 2, 'place'],
  ['a dropped first entry', (e) => e.shift(), 1, 'place'],
  ['reordered entries', (e) => e.push(...e.splice(1, 1)), 2, 'place'],
  ['a repeated entry', (e) => e.splice(1, 0, e[0]), 2, 'place'],
  ['an unknown signer', (e) => (e[1].verdicts[1].validator = 'constructor'), 2, 'unknown signer'],
  ['a repeated signer', (e) => (e[1].verdicts[1] = e[1].verdicts[0]), 2, 'repeated signer'],
  ['a dropped dissent', (e) => (e[1].approved = !!e[1].verdicts.pop()), 2, 'no verdict from'],
  ['a false approval', (e) => (e[1].approved = true), 2, 'recorded as approved, but 1 of 2'],
  ['a false rejection', (e) => (e[2].approved = false), 3, 'recorded as rejected, but 2 of 2'],
  ['a malformed verdict', (e) => (e[1].verdicts[0] = null), 2, 'damaged'],
])("%s fails, with or without the ledger's key", async (_, edit, position, cause) => {
  const entries = parse(contents);
  edit(entries);
  await fails(verify(stored(entries), made.keys, scenarios), `^Entry ${position} `);
  await fails(verify(rechained(entries), made.keys, scenarios), `^Entry ${position} .*${cause}`);
  const store = stored(entries);
  await fails(made.open({ store }).validate(water(1), { id: 'new' }), `^Entry ${position} `);
  expect(await store.read()).toEqual(await stored(entries).read());
});

test('truncation fails, whichever head goes with it', async () => {
  const kept = parse(contents).slice(0, 2);
  const check = (store) => verify(store, made.keys, scenarios);
  await fails(check(stored(kept)), /^Entry 3 is missing/);
  await fails(check(stored([])), /^Entry 1 is missing/);
  await fails(
    check(memoryLedger({ ...contents, lines: contents.lines.slice(0, -1) })),
    /^Entry 3 .*cut short/,
  );
  for (const store of [stored(kept, olderHead), rechained(kept)])
    await fails(check(store), /"c".*entry 3/);
  await fails(check(stored(parse(contents), olderHead)), /^Entry 3 .*past the signed head/);
  await fails(check(memoryLedger({ lines: contents.lines })), /head is missing/);
  await fails(made.open({ store: stored(kept) }).outcomes(), /truncated/);
  await fails(
    made.open({ store: memoryLedger({ lines: contents.lines }) }).outcomes(),
    /head is missing/,
  );
  const first = (await rechained(kept.slice(0, 1)).read()).head;
  await fails(made.open({ store: stored(parse(contents), first) }).outcomes(), /older head/);
});

test('trusts neither the keys nor the quorum in a ledger', async () => {
  const [honest] = made.validators;
  for (const [options, cause] of [
    [{ quorum: 0.5 }, "verifier's quorum is 0.8"],
    [{ validators: [honest] }, 'no verdict from'],
    [
      {
        validators: [
          honest,
          { validator: { name: 'v1', validate: approve }, key: await generateSigningKey() },
        ],
      },
      'unknown key',
    ],
    [{ ledgerKey: await generateSigningKey() }, "trusted ledger's key"],
  ]) {
    const other = made.open(options);
    await other.validate(scenarios.b, { id: 'b' });
    await fails(verify(other.store, made.keys, { b: scenarios.b }), `^Entry 1 .*${cause}`);
    if (options.quorum) await verify(other.store, made.keys, { b: scenarios.b }, options);
  }
});

test('entries and heads of another ledger with the same keys do not fit', async () => {
  const other = made.open();
  for (const id of 'cba') await other.validate(scenarios[id], { id });
  const [theirs, ours] = [await other.store.read(), parse(contents)];
  await fails(
    verify(stored(ours, theirs.head), made.keys, scenarios),
    /^Entry 3 .*head was signed for/,
  );
  await fails(
    verify(stored(ours.with(1, parse(theirs)[1])), made.keys, scenarios),
    /^Entry 2 .*follow another/,
  );
});

test('a repeated JSON key, which parsers read differently, fails', () => {
  const lines = Buffer.from(
    Buffer.from(contents.lines).toString().replace('{', '{"approved":false,'),
  );
  return fails(verify(memoryLedger({ ...contents, lines }), made.keys, scenarios), /^Entry 1 /);
});

test('any damaged byte gives a typed error', () =>
  fc.assert(
    fc.asyncProperty(
      fc.constantFrom('lines', 'head'),
      fc.nat(),
      fc.integer({ min: 1, max: 255 }),
      async (part, at, flip) => {
        const bytes = contents[part].slice();
        bytes[at % bytes.length] ^= flip;
        await expect(
          verify(memoryLedger({ ...contents, [part]: bytes }), made.keys, scenarios),
        ).rejects.toThrow(PhysicsNemoError);
      },
    ),
  ));

test('a newer format is refused', () =>
  expect(verify(stored([{ version: 2 }]), made.keys, {})).rejects.toThrow(/^Entry 1 .*upgrade/));

test('the ledger of release 0.1 verifies', async () => {
  cpSync(fixture('released/0.1/ledger'), scratch('old'), { recursive: true });
  const keys = await readPublicKeys(scratch('old/public-keys.json'));
  const { outcomes } = await verify(folderLedger(scratch('old')), keys, {
    calm: water(1),
    broken: water(NaN),
  });
  expect(outcomes).toMatchObject([
    { approved: true },
    { report: { reasons: ['depth: too deep'] } },
  ]);
});
