import { readFileSync } from 'node:fs';
import { planeOf } from '../../src/data/grid.js';
import { readSafetensors } from '../../src/formats/safetensors.js';
import { Rng } from '../../src/index.js';
import { EnsembleScorer } from '../../src/metrics/ensemble-scores.js';
import { RadialSpectrum } from '../../src/metrics/radial-spectrum.js';
import { fixture, range } from '../support/files.js';

const rng = new Rng(1);
const normal = (length, deviation = 1) =>
  rng.normal([length]).mul(deviation).dataSync() as Float32Array;

test("fair CRPS is PhysicsNeMo's", () => {
  const { arrays } = readSafetensors(
    readFileSync(fixture('parity/functions/crps/tensors.safetensors')),
  );
  const [pred, obs, fair] = ['in.pred', 'in.obs', 'out.fair'].map((key) => arrays.get(key).values);
  const members = range(pred.length / obs.length).map((m) =>
    pred.subarray(m * obs.length, (m + 1) * obs.length),
  );
  const { crps } = new EnsembleScorer(members.length).add(members, obs).result();
  expect(crps).toBeCloseTo([...fair].reduce((a, b) => a + b) / fair.length, 6);
});

test.each([2, 8])('%d members from the true Gaussian get its analytic scores', (count) => {
  const scores = new EnsembleScorer(count)
    .add(
      range(count).map(() => normal(6e4)),
      normal(6e4),
    )
    .result();
  expect(Math.abs(scores.crps - 1 / Math.sqrt(Math.PI))).toBeLessThan(0.01);
  expect(Math.abs(scores.rmse - Math.sqrt(1 + 1 / count))).toBeLessThan(0.01);
  expect(Math.abs(scores.spreadSkill - 1)).toBeLessThan(0.015);
  for (const share of scores.rankHistogram) expect(share).toBeCloseTo(1 / (count + 1), 2);
});

test('missing cells are left out, ties share their ranks, and one member scores its MAE', () => {
  const scorer = new EnsembleScorer(2).add(
    [
      [0, 1, NaN],
      [0, 2, 3],
    ],
    [0, NaN, 1],
  );
  expect([scorer.cells, scorer.result().rankHistogram]).toEqual([1, [1 / 3, 1 / 3, 1 / 3]]);
  expect(new EnsembleScorer(1).add([[1, -3]], [0, 0]).result()).toMatchObject({
    crps: 2,
    mae: 2,
    spreadSkill: null,
  });
});

test('white noise has a flat spectrum at its variance', () => {
  const spectrum = new RadialSpectrum(21, 30);
  for (let i = 0; i < 300; i++) spectrum.add(normal(21 * 30, 2));
  for (const power of spectrum.power()) expect(Math.abs(power / 4 - 1)).toBeLessThan(0.15);
});

test.each([(y) => Math.sin((2 * Math.PI * y) / 5), (_, x) => Math.sin((2 * Math.PI * x) / 5)])(
  'a wave peaks at its own frequency, along either axis of an oblong grid',
  (wave) => {
    const spectrum = new RadialSpectrum(20, 35).add(planeOf({ height: 20, width: 35 }, wave));
    const power = spectrum.power();
    expect(spectrum.frequencies[power.indexOf(Math.max(...power))]).toBe(1 / 5);
  },
);
