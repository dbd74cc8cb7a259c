import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { ArgumentError } from '../../src/core/errors.js';
import { hashScenario } from '../../src/governance/hash-scenario.js';
import { verifyCertificate } from '../../src/governance/verify.js';
import { approve, hashOf, panel, refuse, shallow, verify, water } from './panel.js';

describe('hashScenario', () => {
  test('follows the documented format', async () => {
    const one = createHash('sha256').update(Buffer.from('0000803f', 'hex')).digest('hex');
    expect(await hashScenario({ b: [NaN, 'x'], a: Float32Array.of(1) })).toBe(
      hashOf('scenario', { a: ['Float32Array', one], b: ['list', [['number', 'NaN'], 'x']] }),
    );
  });

  test('ignores key order, undefined, the bits of a NaN and the memory around a view', async () => {
    const odd = new Float32Array(Uint32Array.of(7, 0xffc00123, 0x3f800000).buffer, 4);
    const wide = new Float64Array(BigUint64Array.of(0xfff8000000000123n).buffer);
    expect(await hashScenario({ a: odd, b: wide, c: undefined, d: -0 })).toBe(
      await hashScenario({ d: 0, b: Float64Array.of(NaN), a: Float32Array.of(NaN, 1) }),
    );
    expect(new Uint32Array(odd.buffer)[1]).toBe(0xffc00123);
  });

  test('tells look-alikes apart', async () => {
    const values = [
      null,
      NaN,
      Infinity,
      -Infinity,
      'NaN',
      ['number', 'NaN'],
      [],
      {},
      [[]],
      ['list', []],
      0,
      '0',
      [0],
      { 0: 0 },
      Float32Array.of(0),
      Int32Array.of(0),
      new Uint8Array(4),
      ['ab', 'c'],
      ['a', 'bc'],
      JSON.parse('{"__proto__":1}'),
    ];
    expect(new Set(await Promise.all(values.map(hashScenario))).size).toBe(values.length);
  });

  test('sees any one bit of a number', () =>
    fc.assert(
      fc.asyncProperty(
        fc.float32Array({ minLength: 1, noNaN: true }),
        fc.nat(),
        async (array, bit) => {
          const other = array.slice();
          new Uint8Array(other.buffer)[(bit >> 3) % array.byteLength] ^= 1 << (bit & 7);
          expect(await hashScenario(other)).not.toBe(await hashScenario(array));
        },
      ),
    ));

  test('refuses what is not plain data, and says where', async () => {
    const loop = [];
    loop.push(loop);
    for (const bad of [
      new Map(),
      new Date(),
      () => 1,
      1n,
      [undefined],
      loop,
      '\ud800',
      new (class A {})(),
    ]) {
      await expect(hashScenario({ bad })).rejects.toThrow(/^scenario\.bad\S* is /);
    }
  });
});

describe('ZeroTrustGovernance', () => {
  test.each([
    [4, 5, undefined, true],
    [3, 4, undefined, false],
    [7, 25, 0.28, true],
    [7, 10, 0.1 * 7, true],
    [2, 3, 0.667, false],
    [0, 1, 1e-20, false],
  ])('%d of %d at a quorum of %s', async (yes, all, quorum, approved) => {
    const { governance } = await panel(
      Array.from({ length: all }, (_, i) => (i < yes ? approve : refuse)),
      { quorum },
    );
    expect((await governance.validate(water(1), { id: 'a' })).approved).toBe(approved);
  });

  test('counts failures against, and reports them', async () => {
    let signal;
    const { governance, keys } = await panel(
      [
        approve,
        shallow,
        () => Promise.reject(new Error('broke \ud800')),
        () => {
          throw Object.create(null);
        },
        () => ({ approved: 'yes', reasons: [] }),
        () => undefined,
        (_, context) => new Promise(() => (signal = context.signal)),
        () => {
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 320);
          return approve();
        },
      ],
      { timeoutSeconds: 0.3 },
    );
    const { report } = await governance.validate(water(NaN), { id: 'a' });
    expect(report.dissenters).toEqual(['v1', 'v2', 'v3', 'v4', 'v5', 'v6', 'v7']);
    expect(report.reasons.join('\n')).toMatch(
      /^v1: too deep\nv2: failed: broke.*\nv3: failed.*(\nv\d: did not return.*){2}(\nv\d: timed out.*){2}$/,
    );
    expect(report.entry.verdicts[1].measurements).toEqual({ depth: 'NaN' });
    expect(signal.aborted).toBe(true);
    await verify(governance.store, keys, { a: water(NaN) });
    await expect(verifyCertificate(report.entry, { publicKeys: keys })).rejects.toThrow(
      'records a rejection',
    );
  });

  test('neither a validator nor the caller can change what is judged or recorded', async () => {
    const seen = [];
    const meddle = (scenario, { metadata, policy }) => {
      seen.push([scenario.depth[0], metadata.seed, policy.quorum, policy.rules.most]);
      scenario.depth[0] = metadata.seed = policy.quorum = policy.rules.most = 99;
      return approve();
    };
    const { governance, keys } = await panel([meddle, meddle], { rules: { most: 3 } });
    const [depth, metadata] = [new Float32Array(new SharedArrayBuffer(8)), { seed: 2 }];
    depth.set(water(1).depth);
    const pending = governance.validate({ depth }, { id: 'a', metadata });
    depth[0] = metadata.seed = 50;
    (await pending).certificate.metadata.seed = 60;
    expect(seen).toEqual([
      [1, 2, 0.8, 3],
      [1, 2, 0.8, 3],
    ]);
    expect(await governance.outcomes()).toEqual(
      (await verify(governance.store, keys, { a: water(1) })).outcomes,
    );
  });

  test('records concurrent calls in order, and each id once', async () => {
    const slow = ({ depth }) =>
      new Promise((done) => setTimeout(() => done(approve()), 20 - 10 * depth[0]));
    const { governance, open, keys } = await panel([slow]);
    const scenarios = { a: water(0), b: water(1), c: water(2) };
    const outcomes = await Promise.all(
      [...'abca'].map((id) => governance.validate(scenarios[id], { id })),
    );
    expect(outcomes.map(({ certificate }) => certificate.position)).toEqual([1, 2, 3, 1]);
    const again = open({ store: governance.store });
    expect(await again.validate(water(1), { id: 'b' })).toEqual(outcomes[1]);
    await expect(again.validate(water(2), { id: 'b' })).rejects.toThrow('different scenarioHash');
    await expect(again.validate(water(1), { id: 'b', metadata: { x: 1 } })).rejects.toThrow(
      'different metadata',
    );
    expect((await verify(governance.store, keys, scenarios)).outcomes).toEqual(
      outcomes.slice(0, 3),
    );
  });

  test('an aborted call records nothing', async () => {
    const controller = new AbortController();
    const { governance } = await panel([
      () => new Promise(() => controller.abort(new Error('stop'))),
    ]);
    await expect(
      governance.validate(water(1), { id: 'a', signal: controller.signal }),
    ).rejects.toThrow('stop');
    expect(await governance.outcomes()).toEqual([]);
  });

  test('refuses bad options', async () => {
    const {
      governance,
      open,
      validators: [a, b],
      ledgerKey,
    } = await panel([approve, approve]);
    expect(() => open({ validators: [a, a] })).toThrow('two validators are named "v0"');
    expect(() => open({ validators: [a, { ...b, key: a.key }] })).toThrow('share a key');
    expect(() => open({ ledgerKey: a.key })).toThrow('share a key');
    for (const bad of [{ validators: [] }, { quorum: 0 }, { quorum: 80 }, { rules: { x: NaN } }]) {
      expect(() => open(bad)).toThrow(ArgumentError);
    }
    await expect(
      open({ ledgerKey: { ...ledgerKey, privateKey: a.key.privateKey } }).outcomes(),
    ).rejects.toThrow('not a pair');
    await expect(governance.validate(water(1), { id: '' })).rejects.toThrow(ArgumentError);
  });

  test('a certificate verifies alone', async () => {
    const { governance, keys } = await panel([approve, approve, approve, approve, refuse]);
    const certificate = JSON.parse(
      JSON.stringify((await governance.validate(water(1), { id: 'a' })).certificate),
    );
    await verifyCertificate(certificate, { publicKeys: keys, scenario: water(1) });
    await expect(
      verifyCertificate(certificate, { publicKeys: keys, scenario: water(2) }),
    ).rejects.toThrow('has changed');
    await expect(verifyCertificate(certificate, { publicKeys: keys, quorum: 1 })).rejects.toThrow(
      'only 4 of 5',
    );
    await expect(
      verifyCertificate({ ...certificate, id: 'b' }, { publicKeys: keys }),
    ).rejects.toThrow('was edited');
    await expect(verifyCertificate(undefined, { publicKeys: keys })).rejects.toThrow('is damaged');
  });
});
