import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { forecast } from '../../src/node.js';
import { range, readVariable, scratchFolder, writeFields } from '../support/files.js';
import { expectClose, expectNoLeak } from '../support/tensors.js';
import { writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const [data, dir] = [scratch('global.nc'), scratch('run')];
const GRID = { lats: range(8, 78.75, -22.5), lons: range(16, 0, 22.5) };
const SPEED = 0.1;

/** A wave that runs east at `SPEED` radians an hour. */
const wave = (hour, lat, lon) =>
  10 * Math.cos((lat * Math.PI) / 180) * Math.sin((lon * Math.PI) / 180 - SPEED * hour);
const write = (path, hours, fields = { z: wave }) => writeFields(path, { hours, ...GRID, fields });
let scores;

beforeAll(async () => {
  await write(data, range(100, 0, 6));
  await expectNoLeak(async () => {
    scores = await forecast({ dir, data, steps: 150, rollout: 2, width: 16, depth: 1, lr: 0.01 });
  });
});

test('it beats persistence and climatology, whose scores are those of a travelling wave', () => {
  const { leads } = scores.variables.z;
  expect(leads.map(({ lead, forecasts }) => [lead, forecasts])).toEqual([
    [6, 10],
    [12, 9],
    [18, 8],
    [24, 7],
  ]);
  const cosines = GRID.lats.map((lat) => Math.cos((lat * Math.PI) / 180));
  const size = Math.sqrt(
    (50 * cosines.reduce((sum, c) => sum + c ** 3, 0)) / cosines.reduce((a, b) => a + b),
  );
  for (const { lead, rmse, acc, persistence, climatology } of leads) {
    expect(persistence.rmse).toBeCloseTo(2 * size * Math.sin((SPEED * lead) / 2), 3);
    expect(persistence.acc).toBeCloseTo(Math.cos(SPEED * lead), 1);
    expect(climatology.rmse / size).toBeCloseTo(1, 1);
    expect(rmse).toBeLessThan(persistence.rmse / 3);
    expect(acc).toBeGreaterThan(0.9);
  }
});

test('it forecasts from the end of a new file, in memory that does not grow', async () => {
  const [input, output, bytes] = [scratch('latest.nc'), scratch('ahead.nc'), new Set()];
  await write(input, [6, 528, 534]);
  await forecast.generate({
    dir,
    input,
    output,
    horizon: 40,
    onProgress: () => bytes.add(tf.memory().numBytes),
  });
  expect(bytes.size).toBe(1);
  expect([...(await readVariable(output, 'time')).values]).toEqual(range(40, 540, 6));
  expect(await readVariable(output, 'lead_time')).toMatchObject({
    dimensions: ['time'],
    values: Float32Array.from(range(40, 6, 6)),
  });
  const [ours, tested] = await Promise.all(
    [output, `${dir}/predictions.nc`].map((file) => readVariable(file, 'prediction/z', [0, 3])),
  );
  expectClose(ours.values, tested.values, 0);

  await write(input, [0, 12]);
  await expect(forecast.generate({ dir, input, output })).rejects.toThrow(
    /last two times .* must be 6h apart/,
  );
});

test.each([
  ['fno', 1],
  ['graphcast', 1],
  ['dlwp', 2],
  ['healpix', 2],
  ['swinrnn', 1],
  ['fengwu', 9],
  ['pangu', 69],
])('%s lowers its loss', async (model, count) => {
  const fields = Object.fromEntries(
    range(count).map((i) => [`v${i}`, (hour, lat, lon) => wave(hour + i, lat, lon)]),
  );
  const file = scratch(`${model}.nc`);
  await write(file, range(16, 0, 6), fields);
  const settings = {
    dir: scratch(model),
    data: file,
    model,
    steps: 20,
    width: 8,
    depth: 1,
    batchSize: 1,
    lr: 0.005,
  };
  const [[, early], [, late]] = (await forecast.train(settings)).model.trainingLoss;
  expect(late).toBeLessThan(early);
  expect((await forecast(settings)).variables.v0.leads[0].rmse).toBeGreaterThan(0);
});

test('a model that the data does not fit says what would', async () => {
  const refusal = (settings) =>
    expect(forecast({ dir: scratch('refused'), data, steps: 1, ...settings })).rejects;
  await refusal({ model: 'pangu' }).toThrow(/takes 69 variables.*has 1 variable/);
  await refusal({ model: 'fengwu' }).toThrow(/takes 9, 14, 19 or more variables/);
  await refusal({ model: 'dlwp', faceSize: 6 }).toThrow(/must be a multiple of 4/);
  await writeFields(scratch('region.nc'), {
    times: 20,
    lats: range(4, 50),
    lons: range(4),
    fields: { z: wave },
  });
  await refusal({ model: 'graphcast', data: scratch('region.nc') }).toThrow(
    /cover the globe.*choose afno, fno or swinrnn/,
  );
});

test('logs each step, and starts from chosen times', async () => {
  const [data, dir] = [scratch('logged.nc'), scratch('logged')];
  await writeWeather(data);
  const settings = { steps: 3, width: 4, horizon: 2, loggers: ['jsonl'] as const };
  await forecast({ dir, data, ...settings, times: ['2020-01-03T07:00'] });
  const lines = readFileSync(`${dir}/logs/model.jsonl`, 'utf8').trim().split('\n');
  const logged = lines.map((line) => JSON.parse(line)).filter((entry) => 'loss' in entry);
  expect(logged.map((entry) => [entry.step, 'validationLoss' in entry])).toEqual([
    [1, false],
    [2, false],
    [3, true],
  ]);
  expect([...(await readVariable(`${dir}/predictions.nc`, 'time')).values]).toEqual([56, 57]);
});
