import { createHash, KeyObject, sign } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import canonicalize from 'canonicalize';
import { buildSync } from 'esbuild';
import { ZeroTrustGovernance } from '../../src/governance/governance.js';
import { generateSigningKey } from '../../src/governance/signatures.js';
import { verifyLedger } from '../../src/governance/verify.js';

export const approve = () => ({ approved: true, reasons: [] });
export const refuse = () => ({ approved: false, reasons: ['no'] });
export const shallow = ({ depth }) => ({
  approved: depth[0] < 10,
  reasons: depth[0] < 10 ? [] : ['too deep'],
  measurements: { depth: depth[0] },
});
export const water = (depth) => ({ depth: Float32Array.of(depth, 0.1) });

/** Validators v0, v1, ... with new keys. `open` gives a new writer with the same ones. */
export async function panel(checks, options = {}) {
  const ledgerKey = await generateSigningKey();
  const validators = await Promise.all(
    checks.map(async (validate, i) => ({
      validator: { name: `v${i}`, validate },
      key: await generateSigningKey(),
    })),
  );
  const open = (more = {}) =>
    new ZeroTrustGovernance({ validators, ledgerKey, ...options, ...more });
  const governance = open();
  return { governance, open, validators, ledgerKey, keys: governance.publicKeys };
}

export const verify = (store, keys, scenarios, more = {}) =>
  verifyLedger({
    store,
    publicKeys: keys,
    scenarios: { list: () => Object.keys(scenarios), load: (id) => scenarios[id] },
    ...more,
  });

// The documented format, by node:crypto.
export const message = (domain, value) =>
  Buffer.from(`physics-nemo-ts/${domain}/1\n${canonicalize(value)}`);
export const hashOf = (domain, value) =>
  createHash('sha256').update(message(domain, value)).digest('hex');
export const signature = ({ privateKey }, domain, value) =>
  sign(null, message(domain, value), KeyObject.from(privateKey)).toString('hex');

/** A program that imports from `src/governance`, as one module. */
export const bundle = (contents, platform: 'node' | 'browser') =>
  buildSync({
    stdin: {
      contents,
      resolveDir: fileURLToPath(new URL('../../src/governance', import.meta.url)),
    },
    bundle: true,
    write: false,
    format: 'esm',
    platform,
  }).outputFiles[0].text;
