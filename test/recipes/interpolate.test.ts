import { existsSync, readFileSync } from 'node:fs';
import { interpolate } from '../../src/node.js';
import { range, readVariable, scratchFolder, writeFields } from '../support/files.js';
import { expectClose, expectNoLeak } from '../support/tensors.js';

const scratch = scratchFolder();
const [data, dir] = [scratch('hourly.nc'), scratch('run')];
const GRID = { lats: range(5, 54, -1), lons: range(7, -3) };
const QUICK = { steps: 2, width: 8, depth: 1 };

/** A daily cycle, which a straight line cuts short. One cell is never known. */
const temperature = (hour, lat, lon) =>
  lat === 54 && lon === -3
    ? NaN
    : 280 + lat / 9 + (4 + lon) * Math.cos((Math.PI * (hour - 13)) / 12) + Math.sin(hour / 40);
const planeAt = (hour) =>
  Float32Array.from(
    GRID.lats.flatMap((lat) => GRID.lons.map((lon) => temperature(hour, lat, lon))),
  );
let scores;

beforeAll(async () => {
  await writeFields(data, { times: 169, ...GRID, fields: { t2m: temperature } });
  await expectNoLeak(async () => {
    scores = await interpolate({
      dir,
      data,
      testFrom: '2020-01-07',
      steps: 250,
      width: 16,
      depth: 1,
      lr: 0.01,
    });
  });
});

test('it beats linear interpolation at every offset', () => {
  const { offsets, histogram, rmse, linear } = scores.variables.t2m;
  expect([scores.times, offsets.map(({ hours }) => hours)]).toEqual([20, [1, 2, 3, 4, 5]]);
  for (const own of offsets) expect(own.rmse).toBeLessThan(own.linear.rmse / 2);
  expect(rmse).toBeLessThan(linear.rmse / 2);
  expect(histogram.reduce((a, b) => a + b)).toBeCloseTo(1);
  expect(JSON.parse(readFileSync(`${dir}/scores.json`, 'utf8'))).toEqual(scores);
  expect(readFileSync(`${dir}/report.html`, 'utf8')).toContain('Errors at +3 h');
});

test("linear's score is that of the straight line, weighted by latitude", () => {
  let [sum, weight] = [0, 0];
  for (const start of [144, 150, 156, 162]) {
    for (const lat of GRID.lats) {
      for (const lon of GRID.lons) {
        const [a, middle, b] = [0, 3, 6].map((offset) => temperature(start + offset, lat, lon));
        if (Number.isNaN(middle)) continue;
        sum += Math.cos((lat * Math.PI) / 180) * ((a + b) / 2 - middle) ** 2;
        weight += Math.cos((lat * Math.PI) / 180);
      }
    }
  }
  expect(scores.variables.t2m.offsets[2].linear.rmse).toBeCloseTo(Math.sqrt(sum / weight), 4);
});

test("it fills in a user's file, keeps the given fields to the bit, and leaves a gap alone", async () => {
  const [input, output, notices] = [scratch('coarse.nc'), scratch('filled.nc'), []];
  const reversed = { lats: GRID.lats.toReversed(), lons: GRID.lons };
  await writeFields(input, {
    hours: [156, 144, 150, 180],
    ...reversed,
    fields: { t2m: temperature },
  });
  await interpolate.generate({ dir, input, output, onNotice: (text) => notices.push(text) });

  expect([...(await readVariable(output, 'time')).values]).toEqual([...range(13, 144), 180]);
  for (const [index, hour] of [
    [0, 144],
    [6, 150],
    [12, 156],
    [13, 180],
  ]) {
    expect((await readVariable(output, 'prediction/t2m', [0, index])).values).toEqual(
      planeAt(hour),
    );
  }
  const [ours, tested] = await Promise.all(
    [output, `${dir}/predictions.nc`].map((file) => readVariable(file, 'prediction/t2m', [0, 9])),
  );
  expectClose(ours.values, tested.values, 0);
  expect([ours.values[0], notices]).toEqual([
    NaN,
    [expect.stringMatching(/^1 gap\(s\) .* not of 6h/)],
  ]);
  await expect(interpolate.generate({ dir, input: data, output })).rejects.toThrow(
    /No two times in a row .* are 6h apart/,
  );
});

test('the test period has no part in the model', async () => {
  const changed = (hour, ...place) => temperature(hour, ...place) + (hour >= 144 ? 50 : 0);
  await writeFields(scratch('changed.nc'), { times: 169, ...GRID, fields: { t2m: changed } });
  const models = [];
  for (const [name, file] of [
    ['a', data],
    ['b', scratch('changed.nc')],
  ]) {
    await interpolate.train({ dir: scratch(name), data: file, testFrom: '2020-01-07', ...QUICK });
    models.push(readFileSync(scratch(name, 'checkpoints/model.mdlus')));
  }
  expect(models[0].equals(models[1])).toBe(true);
});

test.each([
  [{ interval: '90min' }, /two or more of the data's steps of 1h, such as 2h/],
  [{ interval: '1h' }, /training needs the times between/],
  [{ interval: '6' }, /interval must be a duration such as "6h"/],
  [{ interval: '10d' }, /too few times before the test/],
  [{ members: 4 }, /members must be 1, since this recipe is deterministic/],
  [{ statics: ['land'] }, /no static field "land"/],
])('%j is refused, and leaves nothing behind', async (settings, message) => {
  await expect(
    interpolate({ dir: scratch('refused'), data, ...QUICK, ...settings }),
  ).rejects.toThrow(message);
  expect(existsSync(scratch('refused'))).toBe(false);
});

test('with no data it simulates some, and pads a grid that patches do not fill', async () => {
  const { variables } = await interpolate({
    dir: scratch('simulated'),
    ...QUICK,
    patchSize: 3,
    interval: '3h',
  });
  expect(variables.temperature.offsets.map(({ rmse }) => rmse > 0)).toEqual([true, true]);
});
