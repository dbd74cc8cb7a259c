import { cpSync, existsSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { blockMeans } from '../../src/data/blocks.js';
import { downscale, loadModel } from '../../src/node.js';
import { range, readVariable as read, scratchFolder, writeFields } from '../support/files.js';
import { expectClose, expectNoLeak } from '../support/tensors.js';
import { GRID, QUICK, temperature, writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const [data, dir] = [scratch('weather.nc'), scratch('run')];
const notices = [];
let scores;

beforeAll(async () => {
  await writeWeather(data);
  await expectNoLeak(async () => {
    scores = await downscale({
      dir,
      data,
      ...QUICK,
      testFrom: '2020-01-03',
      onNotice: (text) => notices.push(text),
    });
  });
});

test('a run beats bicubic, and says what it dropped', () => {
  const { crps, rmse, bicubic, cells, rankHistogram } = scores.variables.t2m;
  expect(crps).toBeLessThan(bicubic.mae / 3);
  expect(rmse).toBeLessThan(bicubic.rmse / 3);
  expect([cells, rankHistogram.length]).toEqual([12 * 12 * 18, 4]);
  expect(notices).toEqual([expect.stringMatching(/13×19 grid is cut to 12×18/)]);
  expect(JSON.parse(readFileSync(`${dir}/scores.json`, 'utf8'))).toEqual(scores);
});

test("predictions are in CorrDiff's layout, in physical units, and keep their orientation", async () => {
  const file = `${dir}/predictions.nc`;
  const prediction = await read(file, 'prediction/t2m', [1, 2]);
  expect(prediction).toMatchObject({
    dimensions: ['ensemble', 'time', 'y', 'x'],
    shape: [3, 12, 12, 18],
    attributes: { units: 'K' },
  });
  const [lat, lon] = [await read(file, 'lat'), await read(file, 'lon')];
  const truth = lat.values.map((degrees, i) => temperature(50, degrees, lon.values[i]));
  expectClose((await read(file, 'truth/t2m', [2])).values, truth, 0);
  expectClose(prediction.values, truth, 1 / 280);
  const means = (plane) => blockMeans(plane, { height: 12, width: 18 }, 3);
  expectClose(means(prediction.values), means(truth), 1e-6);
});

test("sigmaMax follows the encoder's RMSE, in a checkpoint that loads on its own", async () => {
  const other = scratch('two-stage');
  const records = await downscale.train({
    dir: other,
    data,
    ...QUICK,
    method: 'sfm-two-stage',
    encoder: '1x1',
  });
  const mse = records.encoder.validationLoss.at(-1)[1];
  expect((await loadModel(`${other}/checkpoints/denoiser.mdlus`)).getSigmaMax()[0]).toBeCloseTo(
    Math.sqrt(mse),
    5,
  );
  expect(Math.abs(mse - 1)).toBeGreaterThan(0.01);
});

test.each([
  { method: 'sfm', encoder: 'songunet', channelMult: [1, 1, 1], attention: true, accumulation: 2 },
  { method: 'sfm-two-stage' },
  { method: 'sfm-encoder' },
])('%j runs on two variables', async (settings) => {
  const fields = { a: temperature, b: (...at) => 1e5 + 100 * temperature(at[0] + 9, at[1], at[2]) };
  await writeWeather(scratch('two.nc'), { fields });
  const result = await downscale({
    dir: scratch(`both-${settings.method}`),
    data: scratch('two.nc'),
    ...QUICK,
    ...settings,
  });
  expect(result.members).toBe(settings.method === 'sfm-encoder' ? 1 : 3);
  for (const { crps, bicubic } of [result.variables.a, result.variables.b])
    expect(crps).toBeLessThan(bicubic.mae / 2);
});

test('nothing of the test period reaches the trained run', async () => {
  const fields = { t2m: (hour, ...at) => temperature(hour, ...at) + (hour >= 48 ? 50 * at[1] : 0) };
  await writeWeather(scratch('changed.nc'), { fields });
  await downscale.train({
    dir: scratch('changed'),
    data: scratch('changed.nc'),
    ...QUICK,
    testFrom: '2020-01-03',
  });
  await downscale.generate({ dir: scratch('changed'), data });
  const [ours, theirs] = [dir, scratch('changed')].map((folder) =>
    read(`${folder}/predictions.nc`, 'prediction/t2m'),
  );
  expect((await theirs).values).toEqual((await ours).values);
});

describe('new coarse data', () => {
  const blockMean = (hour, lat, lon) =>
    range(9).reduce(
      (sum, i) =>
        sum + temperature(hour, lat + (Math.floor(i / 3) - 1) / 2, lon + ((i % 3) - 1) / 2),
      0,
    ) / 9;
  const coarse = {
    times: 2,
    firstHour: 50,
    lats: range(4, 55.5, -1.5),
    lons: range(6, -3.5, 1.5),
    fields: { t2m: blockMean },
  };
  const apply = async (changes, options = {}) => {
    await writeFields(scratch('coarse.nc'), { ...coarse, ...changes });
    return downscale.generate({
      dir,
      input: scratch('coarse.nc'),
      output: scratch('fine.nc'),
      ...options,
    });
  };

  test.each([{}, { lats: coarse.lats.toReversed() }])(
    'gets the members of the test period, with no truth',
    async (changes) => {
      const output = await apply(changes, { members: 5 });
      const expected = await read(`${dir}/predictions.nc`, 'prediction/t2m', [2, 2]);
      expectClose((await read(output, 'prediction/t2m', [2, 0])).values, expected.values, 1e-5);
      expect(await read(output, 'truth/t2m')).toBeUndefined();
    },
  );

  test.each([
    [GRID, /has a 13×19 grid, but the run's coarse grid is 4×6/],
    [{ lons: range(6, 20, 1.5) }, /a model knows only its own region/],
    [{ units: 'degC' }, /is in "degC", but the run's is in "K"/],
    [{ fields: { tas: blockMean } }, /no variable "t2m". Its fields over time are: tas/],
  ])('is refused when it does not fit', (changes, message) =>
    expect(apply(changes)).rejects.toThrow(message),
  );

  test('is never overwritten', () =>
    expect(apply({}, { output: scratch('coarse.nc') })).rejects.toThrow(/also an input/));
});

test('an interrupted run goes on to the same predictions', async () => {
  const controller = new AbortController();
  const options = { dir: scratch('resumed'), data, ...QUICK, testFrom: '2020-01-03' };
  const onProgress = ({ phase, fraction }) =>
    phase === 'train' && fraction > 0.4 && controller.abort(new Error('stop'));
  await expect(downscale({ ...options, onProgress, signal: controller.signal })).rejects.toThrow(
    'stop',
  );
  expect(await downscale({ dir: options.dir })).toEqual(scores);
});

test("a variable's name stays text in the report", async () => {
  const name = '<script>alert("x")<';
  await writeWeather(scratch('odd.nc'), {
    fields: { [name]: temperature },
    units: '"><img src=x>',
  });
  await downscale({ dir: scratch('odd'), data: scratch('odd.nc'), ...QUICK, steps: 1 });
  const page = readFileSync(scratch('odd', 'report.html'), 'utf8');
  expect(page).not.toMatch(/<script|<img src=x/);
  expect(page).toContain('&#60;script&#62;alert');
});

describe('bad input', () => {
  test.each([
    [{ data: '/no/such.nc' }, /Cannot read .*such.nc: there is no such file/],
    [{ variables: ['temp'] }, /no variable "temp". Its fields over time are: t2m/],
    [{ variables: ['latitude'] }, /has the dimensions \(latitude: 13\), but needs \(time, y, x\)/],
    [{ method: 'gan' }, /method must be one of "sfm", .*but is "gan"/],
    [{ epochs: 3 }, /Unknown setting "epochs". The settings are: .*steps/],
    [{ factor: 7 }, /factor 7 is too large .* at most 6/],
    [{ members: 'many' }, /members must be an integer of at least 1, but is "many"/],
    [{ testFrom: '2021-01-01' }, /runs from 2020-01-01T00:00:00 to 2020-01-03T11:00:00/],
    [{ testFrom: '01/02/2020' }, /testFrom must be a date such as/],
    [{ modelChannels: 10 }, /10 channels do not divide/],
  ])('%j names the cause, and leaves no folder', async (settings, message) => {
    await expect(downscale({ dir: scratch('bad'), data, ...QUICK, ...settings })).rejects.toThrow(
      message,
    );
    expect(existsSync(scratch('bad'))).toBe(false);
  });

  test('files that are cut short or of another kind', async () => {
    cpSync(data, scratch('cut.nc'));
    truncateSync(scratch('cut.nc'), 9000);
    writeFileSync(scratch('text.nc'), 'time,t2m\n');
    cpSync(dir, scratch('cut'), { recursive: true });
    truncateSync(scratch('cut/checkpoints/denoiser.mdlus'), 5000);
    await expect(downscale({ dir: scratch('bad'), data: scratch('cut.nc') })).rejects.toThrow(
      /cut.nc: it is truncated/,
    );
    await expect(downscale({ dir: scratch('bad'), data: scratch('text.nc') })).rejects.toThrow(
      /not a NetCDF/,
    );
    await expect(downscale.generate({ dir: scratch('cut') })).rejects.toThrow(
      /denoiser.mdlus: .*truncated/,
    );
  });

  test('steps out of order, and other settings on a trained folder', async () => {
    await expect(downscale.score({ dir: scratch('empty') })).rejects.toThrow(
      /Run the "train" step/,
    );
    await expect(downscale({ dir, steps: 99 })).rejects.toThrow(/steps was 12, and is now 99/);
  });
});
