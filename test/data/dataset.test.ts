import { mkdirSync } from 'node:fs';
import fc from 'fast-check';
import { writeNetcdf } from '../../src/formats/netcdf-writer.js';
import { NormalizedDataset } from '../../src/index.js';
import { downscale, openDataset } from '../../src/node.js';
import { chooseTimes } from '../../src/recipes/chosen-times.js';
import { readingAhead } from '../../src/recipes/read-ahead.js';
import { range, scratchFolder, writeFields } from '../support/files.js';
import { QUICK } from '../support/weather.js';

const scratch = scratchFolder();
const value = (hour, lat, lon) => hour + lat / 64 + (lon > 180 ? lon - 360 : lon) / 4096;
const grid = { lats: [52, 51, 50], lons: [-2, -1, 0, 1] };
const write = (name, options) =>
  writeFields(scratch(name), { ...grid, fields: { t: value }, ...options });
const planeAt = (hour) =>
  Float32Array.from(grid.lats.flatMap((lat) => grid.lons.map((lon) => value(hour, lat, lon))));

async function readAll(source, names?, options?) {
  const series = await (await openDataset(source)).fields(names, options);
  const planes = await Promise.all([...series.time.values.keys()].map(series.read));
  series.close();
  return { ...series, planes };
}

test.each([
  [[50, 51, 52], grid.lons],
  [grid.lats, [1, 0, -1, -2]],
  [grid.lats, [0, 1, 358, 359]],
  [
    [50, 51, 52],
    [359, 358, 1, 0],
  ],
])('latitudes %j and longitudes %j come from the north-west', async (lats, lons) => {
  await write('order.nc', { times: 1, lats, lons });
  expect((await readAll(scratch('order.nc'))).planes).toEqual([[planeAt(0)]]);
});

test('any split into files, in any order and with any cache, reads as the whole', async () => {
  let runs = 0;
  const shares = fc.array(fc.nat(2), { minLength: 1, maxLength: 9 });
  const property = fc.asyncProperty(
    shares,
    fc.constantFrom(1e-5, 1),
    async (files, cacheMegabytes) => {
      const folder = `split${runs++}`;
      mkdirSync(scratch(folder));
      for (const file of new Set(files))
        await write(`${folder}/${file}.nc`, {
          hours: range(files.length).filter((hour) => files[hour] === file),
        });
      const { planes, time } = await readAll(scratch(folder, '*.nc'), ['t'], { cacheMegabytes });
      expect([...time.values]).toEqual(range(files.length));
      expect(planes).toEqual(files.map((_, hour) => [planeAt(hour)]));
    },
  );
  await fc.assert(property, { numRuns: 15 });
});

describe('files that join', () => {
  beforeAll(async () => {
    await write('a.nc', { times: 2 });
    await write('overlap.nc', { times: 2, firstHour: 1 });
    await write('shifted.nc', { times: 2, firstHour: 2, lats: [53, 52, 51] });
    await write('celsius.nc', { times: 2, firstHour: 2, units: 'degC' });
    await write('wind.nc', { times: 2, fields: { u: () => 7 } });
    await write('late-wind.nc', { times: 2, firstHour: 2, fields: { u: () => 7 } });
  });

  test('may each hold other variables', async () => {
    const { channels, planes } = await readAll([scratch('a.nc'), scratch('wind.nc')]);
    expect([channels.map(({ name }) => name), planes[1][1][0]]).toEqual([['t', 'u'], 7]);
  });

  test.each([
    ['overlap.nc', /both hold the time 2020-01-01T01:00:00/],
    ['shifted.nc', /their latitude differs/],
    ['celsius.nc', /t is in "K" in one and in "degC" in the other/],
    ['late-wind.nc', /one has t and the other u, and not for the same times/],
    ['none*.nc', /No file matches/],
  ])('with %s are refused', (name, message) =>
    expect(openDataset([scratch('a.nc'), scratch(name)])).rejects.toThrow(message),
  );
});

describe('levels', () => {
  beforeAll(() =>
    writeNetcdf(scratch('levels.nc'), (file) => {
      file.addDimension('time', Float64Array.of(0), {
        units: 'days since 2000-02-30',
        calendar: '360_day',
      });
      file.addDimension('member', Float64Array.of(1, 2));
      file.addDimension('plev', Float64Array.of(85_000, 50_000), { units: 'Pa' });
      for (const name of ['y', 'x']) file.addDimension(name, 2);
      const writeZ = file.addVariable('z', ['time', 'member', 'plev', 'y', 'x'], {
        scale_factor: 2,
        missing_value: 11,
      });
      for (const i of range(4))
        writeZ([0, i >> 1, i & 1], new Float32Array(4).fill(10 * (i >> 1) + (i & 1)));
    }),
  );

  test('are channels, unpacked and masked', async () => {
    const { channels, planes, time } = await readAll(scratch('levels.nc'), [
      'z500[member=1]',
      'z[member=2]',
    ]);
    expect(channels.map(({ name }) => name)).toEqual([
      'z500[member=1]',
      'z850[member=2]',
      'z500[member=2]',
    ]);
    expect([planes[0].map((plane) => plane[3]), time.dates]).toEqual([
      [2, 20, NaN],
      ['2000-02-30T00:00:00'],
    ]);
  });

  test.each([
    ['z500', /Choose one member, as in z500\[member=1\]/],
    ['z700', /no variable "z700".*z \(member: 1, 2\) \(plev: 850, 500\)/],
    ['z500[member=3]', /has no member 3/],
  ])('%s gets a message', (name, message) =>
    expect(readAll(scratch('levels.nc'), [name])).rejects.toThrow(message),
  );
});

test('times are dates and ranges', async () => {
  await write('days.nc', { times: 72 });
  const { time } = await readAll(scratch('days.nc'));
  const choose = (...entries) => chooseTimes(entries, time, 'the file');
  expect(choose('2020-01-02..2020-01-02/12h', '2020-01-01 03:00', '2020-01-02')).toEqual([
    3, 24, 36,
  ]);
  expect(choose('2020-01-03T22:00..2021-01-01')).toEqual([70, 71]);
  expect(() => choose('2020-01-01T03:30')).toThrow(
    /Nearest to it: 2020-01-01T03:00:00 and 2020-01-01T04:00:00/,
  );
});

test('batches start to load before they are asked for, and each once', async () => {
  const started = [];
  const batch = readingAhead(async (index) => (started.push(index), index));
  expect([await batch(5), await batch(6)]).toEqual([5, 6]);
  expect(started).toEqual([5, 6, 7, 8]);
});

describe("a user's own dataset", () => {
  const planeOf = (size, at) => Float32Array.from({ length: size }, (_, i) => at(i));
  const dataset = {
    inputChannels: () => [{ name: 'x' }, { name: 'mask', auxiliary: true }],
    outputChannels: () => [{ name: '<script>' }],
    time: () => range(20, 1).map((day) => `2020-01-${day}`),
    imageShape: () => [8, 8],
    inputGrid: () => ({ height: 4, width: 4 }),
    read: async (t) => ({
      input: [planeOf(16, () => t), planeOf(64, (i) => (i + t) % 2)],
      output: [planeOf(64, (i) => t + ((i + t) % 2))],
    }),
  };

  test('is measured in one pass', async () => {
    const reads = [];
    const counted = { ...dataset, read: (t) => (reads.push(t), dataset.read(t)) };
    const { statistics } = await NormalizedDataset.of(counted);
    expect(reads).toEqual(range(20));
    expect(statistics.input).toEqual([
      { mean: 9.5, std: expect.closeTo(Math.sqrt((20 ** 2 - 1) / 12), 9) },
      { mean: 0.5, std: 0.5 },
    ]);
  });

  test('trains, and is asked for again later', async () => {
    const dir = scratch('own');
    const scores = await downscale({ dir, data: dataset, ...QUICK, steps: 2 });
    expect(scores.variables['<script>'].rmse).toBeLessThan(1);
    await expect(downscale.generate({ dir })).rejects.toThrow(/Give that again, as data/);
  });

  test.each([
    [{ read: undefined }, /needs the method read\(\)/],
    [{ inputGrid: () => ({ height: 3, width: 4 }) }, /3×4 inputs do not divide/],
    [
      { read: () => ({ input: [[1]], output: [] }) },
      /planes with \[16, 64\] values, but has \[1\]/,
    ],
    [{ time: () => ['soon'] }, /The time of sample 0 is "soon"/],
  ])('with a mistake gets a message (%#)', (change, message) =>
    expect(
      downscale({ dir: scratch('bad'), data: { ...dataset, ...change }, ...QUICK }),
    ).rejects.toThrow(message),
  );
});
