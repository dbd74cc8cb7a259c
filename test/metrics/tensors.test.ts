import * as tf from '@tensorflow/tfjs';
import * as nemo from '../../src/index.js';
import { expectClose, expectNoLeak, noise } from '../support/tensors.js';

test('errors take weights and axes, and leave out missing targets', () => {
  const [prediction, target] = [
    tf.tensor([
      [3, 9],
      [0, 4],
    ]),
    tf.tensor([
      [0, NaN],
      [0, 0],
    ]),
  ];
  expectClose(nemo.rmse(prediction, target), [Math.sqrt(25 / 3)]);
  expectClose(nemo.mae(prediction, target, { dim: 1 }), [3, 2]);
  expectClose(nemo.mae(prediction, target, { weights: tf.tensor([[2], [1]]) }), [10 / 4]);
  expectClose(tf.grad((p) => nemo.mae(p, target))(prediction.add(1)), [1 / 3, 0, 1 / 3, 1 / 3]);
  expect(() => nemo.rmse(prediction, tf.ones([2]))).toThrow(
    /target has shape \[2\], but must be a tensor \[2, 2\]/,
  );
});

test('latitude weights give the mean over a sphere', () => {
  const lat = tf.linspace(-89.5, 89.5, 180);
  expectClose(
    nemo
      .latitudeWeights(lat)
      .mul(
        lat
          .mul(Math.PI / 180)
          .sin()
          .square(),
      )
      .sum(),
    [1 / 3],
    1e-4,
  );
});

test('correlations are the cosine of the angle between patterns, whatever their offsets', () => {
  const angle = tf
    .range(0, 12)
    .mul(Math.PI / 6)
    .tile([3])
    .reshape([1, 3, 12]);
  const [a, b] = [angle.sin(), angle.add(1).sin().mul(5).add(280)];
  expectClose(nemo.patternCorrelation(a, b), tf.tensor([Math.cos(1)]), 1e-4);
  const climate = noise([3, 12]).mul(10);
  expectClose(
    nemo.anomalyCorrelation(a.add(climate), b.add(climate), climate, [60, 0, -30]),
    [Math.cos(1)],
    1e-4,
  );
});

test('ensemble scores take the members along any axis', async () => {
  const rng = new nemo.Rng(1);
  const [pred, obs] = [rng.normal([100, 4, 200]).mul(0.5), rng.normal([100, 200])];
  expect(await nemo.spreadSkill(pred, obs, { dim: 1 })).toBeCloseTo(
    Math.sqrt((1.25 * 0.25) / (1 + 0.25 / 4)),
    1,
  );
  const [first, , middle] = await nemo.rankHistogram(pred, obs, { dim: -2 });
  expect(first).toBeGreaterThan(2 * middle);
  expect(() => nemo.crps(pred, obs)).toThrow(/must be a tensor \[members, 100, 200\]/);
  await expectNoLeak(async () => [
    nemo.crps(pred, obs, { dim: 1 }),
    await nemo.spreadSkill(pred, obs, { dim: 1 }),
  ]);
});

test('a periodic wave has all its power at its frequency', async () => {
  const wave = tf
    .range(0, 30)
    .mul((2 * Math.PI * 6) / 30)
    .sin()
    .mul(2)
    .add(7)
    .tile([30])
    .reshape([30, 30]);
  const { frequency, power } = await nemo.powerSpectrum(wave, { periodic: true });
  expectClose(
    power,
    frequency.map((f) => (f === 0.2 ? 30 : 0)),
  );
  const radial = await nemo.radialSpectrum(wave, { periodic: true });
  expect(radial.frequency.filter((_, ring) => radial.power[ring] > 1e-6)).toEqual([0.2]);
  expectClose(
    await nemo.autocorrelation(wave, { maxLag: 3, periodic: true }),
    [0, 1, 2, 3].map((lag) => Math.cos((2 * Math.PI * lag) / 5)),
  );
});

test('a first-order autoregression decays geometrically', async () => {
  let value = 0;
  const series = noise([30_000])
    .dataSync()
    .map((shock) => (value = 0.8 * value + shock));
  expectClose(
    await nemo.autocorrelation(tf.tensor(series), { maxLag: 3 }),
    [1, 0.8, 0.64, 0.512],
    0.02,
  );
});

test.each([
  [(x) => nemo.rmse(x, x, { axis: 1 }), /rmse: unknown option "axis".*dim/],
  [(x) => nemo.mae(x, x, { dim: 2 }), /dim must be an axis from -2 to 1/],
  [(x) => nemo.rmse(x, x, { weights: tf.ones([2]) }), /does not broadcast to \[2, 3\]/],
  [(x) => nemo.patternCorrelation([1], x), /prediction must be a tensor/],
  [(x) => nemo.crps([1], x), /pred must be a tensor/],
  [(x) => nemo.spreadSkill(x, tf.ones([3]), { axis: 0 }), /unknown option "axis"/],
  [(x) => nemo.powerSpectrum(x, { window: 'hann' }), /unknown option "window"/],
  [() => nemo.radialSpectrum([1, 2]), /x must be a tensor/],
])('a bad argument is refused by name (%#)', (score, message) =>
  expect(async () => score(tf.ones([2, 3]))).rejects.toThrow(message),
);
