// Simulates storms on a beach, has validators sign their verdicts on each scenario, and gives the
// risk to some assets from those that are approved.
import {
  coastalValidators,
  generateSigningKey,
  parseAssets,
  simulateStorm,
  UncertaintyAwarePlanner,
  verifyCertificate,
  ZeroTrustGovernance,
} from '@org/physics-nemo-ts';

const bed = Float32Array.from({ length: 8 * 32 }, (_, cell) => (cell % 32) / 2 - 8);
const terrain = { height: 8, width: 32, dx: 20, dy: 40, x0: 0, y0: 0, bed };
const scenarios = [];
for (const surge of [0.5, 1, 2, 2.5, 1.5]) {
  const forcing = { open: ['west'], tide: 0.5, surge, waveAmplitude: 0.1, wavePeriod: 90 };
  scenarios.push(await simulateStorm({ terrain, forcing }));
}
// Water from nowhere, as a faulty model might give.
scenarios[4].frames[5].depth = scenarios[4].frames[5].depth.map((depth) => depth * 1.1);

const validators = [];
for (const validator of coastalValidators()) {
  validators.push({ validator, key: await generateSigningKey() });
}
const governance = new ZeroTrustGovernance({ validators, ledgerKey: await generateSigningKey() });

const approved = [];
for (const [i, scenario] of scenarios.entries()) {
  const { id, certificate, report } = await governance.validate(scenario, { id: `storm-${i}` });
  if (certificate) {
    await verifyCertificate(certificate, { publicKeys: governance.publicKeys, scenario });
    approved.push(scenario);
  } else {
    console.log(`${id} is rejected by: ${report.dissenters.join(', ')}`);
  }
}

const assets = await parseAssets('id,x,y,criticality\nCafé,400,80,low\nHospital,600,80,critical');
const { risks } = await new UncertaintyAwarePlanner({ terrain, assets }).assess(approved);
for (const { asset, probability, interval } of risks) {
  const [low, high] = interval.map((end) => end.toFixed(2));
  console.log(`${asset.id} fails with probability ${probability} (${low} to ${high})`);
}
