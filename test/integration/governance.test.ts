import { createPublicKey, verify as verifySignature } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { memoryLedger } from '../../src/governance/store.js';
import { verifyCertificate } from '../../src/governance/verify.js';
import { bundle, message, verify, water } from '../governance/panel.js';
import { withPage } from '../support/browser.js';

const PROGRAM = `
  import { ZeroTrustGovernance } from './governance.js';
  import { generateSigningKey } from './signatures.js';
  import { verifyCertificate } from './verify.js';
  const validator = { name: 'depth', validate: ({ depth }) => ({ approved: depth[0] < 10, reasons: [] }) };
  const governance = new ZeroTrustGovernance({
    validators: [{ validator, key: await generateSigningKey() }],
    ledgerKey: await generateSigningKey(),
  });
  const judge = (id, depth) =>
    governance.validate({ depth: Float32Array.of(depth, 0.1) }, { id, metadata: { bay: 'é', tide: 1e-7 } });
  const [{ certificate }] = await Promise.all([judge('calm', 1), judge('broken', NaN)]);
  const keys = governance.publicKeys;
  await verifyCertificate(certificate, { publicKeys: keys });
  const { lines, head } = await governance.store.read();
  export default JSON.stringify({ certificate, keys, lines: [...lines], head: [...head] });`;

test('what Chromium signs verifies in Node, and by node:crypto alone', async () => {
  const script = bundle(PROGRAM, 'browser');
  const server = createServer(({ url }, response) => {
    const isScript = url === '/program.js';
    response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html');
    response.end(isScript ? script : '<!doctype html>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { certificate, keys, ...contents } = await withPage(async (page) => {
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    return JSON.parse(
      await page.evaluate(`import('/program.js').then((module) => module.default)`),
    );
  }).finally(() => server.close());

  const { outcomes } = await verify(memoryLedger(contents), keys, {
    calm: water(1),
    broken: water(NaN),
  });
  expect(outcomes.map(({ approved }) => approved)).toEqual([true, false]);
  await verifyCertificate(certificate, { publicKeys: keys, scenario: water(1) });

  const subject = {
    ...certificate,
    verdicts: undefined,
    approved: undefined,
    signature: undefined,
  };
  const { signature, ...verdict } = certificate.verdicts[0];
  const x = Buffer.from(keys.validators.depth, 'hex').toString('base64url');
  const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });
  const holds = (domain) =>
    verifySignature(
      null,
      message(domain, { subject, verdict }),
      key,
      Buffer.from(signature, 'hex'),
    );
  expect(['verdict', 'entry'].map(holds)).toEqual([true, false]);
});
