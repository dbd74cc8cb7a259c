import { writeNetcdf } from '../../src/formats/netcdf-writer.js';
import { downscale } from '../../src/node.js';
import { readDescription } from '../../src/recipes/downscale/trained-run.js';
import { RunFolder } from '../../src/recipes/run-folder.js';
import { range, readVariable, scratchFolder, writeFields } from '../support/files.js';
import { expectClose, expectNoLeak } from '../support/tensors.js';
import { GRID, QUICK, temperature, writeWeather } from '../support/weather.js';

const scratch = scratchFolder();

const read = async (path, name, selection?) => (await readVariable(path, name, selection)).values;

describe('paired files', () => {
  // A ramp that is steeper along y, on a coarse grid that is larger, runs north and counts to 360.
  const ramp = (hour, lat, lon) =>
    (2 + Math.sin(hour)) * (lat - 50) + 0.3 * (lon > 180 ? lon - 360 : lon);
  const coarse = {
    times: 50,
    firstHour: 5,
    lats: range(14, 40, 2),
    lons: [...range(6, 348, 2), ...range(9, 0, 2)],
    fields: { skt: ramp, noise: (hour) => Math.sin(hour ** 2) },
  };
  const [data, input] = [scratch('fine.nc'), scratch('coarse.nc')];
  const paired = { data, input, ...QUICK, inputVariables: ['skt'] };

  beforeAll(async () => {
    await writeWeather(data, {
      fields: { t2m: (hour, lat, lon) => ramp(hour, lat, lon) + Math.sin(9 * lat * lon) },
    });
    await writeFields(input, coarse);
    await writeNetcdf(scratch('terrain.nc'), (file) => {
      file.addDimension('lat', Float64Array.from(GRID.lats.toReversed()));
      file.addDimension('lon', Float64Array.from(GRID.lons));
      file.addVariable(
        'h',
        ['lat', 'lon'],
        {},
      )([], Float32Array.from(GRID.lats.toReversed().flatMap((lat) => GRID.lons.map(() => lat))));
    });
  });

  test.each(['corrdiff', 'regression', 'sfm'])(
    '%s keeps the orientation of a ramp, through windows',
    async (method) => {
      const [dir, notices] = [scratch(method), []];
      let scores;
      await expectNoLeak(async () => {
        scores = await downscale({
          ...paired,
          dir,
          method,
          window: 8,
          stride: 6,
          onNotice: (text) => notices.push(text),
        });
      });
      expect(notices).toEqual([
        expect.stringMatching(/10 of the 60 times in .*fine.nc are not in/),
      ]);
      const [file, { rmse, bicubic }] = [`${dir}/predictions.nc`, scores.variables.t2m];
      const [[hour], lat, lon] = await Promise.all(
        ['time', 'lat', 'lon'].map((name) => read(file, name)),
      );
      expectClose(
        await read(file, 'input/skt', [0]),
        lat.map((_, i) => ramp(hour, lat[i], lon[i])),
        0.03,
      );
      expect(rmse).toBeLessThan(bicubic.rmse / 3);

      await downscale.generate({ dir, input, output: scratch('new.nc') });
      expect(await read(scratch('new.nc'), 'prediction/t2m', [0, hour - 5])).toEqual(
        await read(file, 'prediction/t2m', [0, 0]),
      );
    },
  );

  test('static fields are placed by their coordinates, and saved with the run', async () => {
    const dir = scratch('statics');
    await downscale({
      ...paired,
      dir,
      inputVariables: undefined,
      statics: ['h'],
      staticData: scratch('terrain.nc'),
    });
    const { statics, timeInputs } = (await readDescription(new RunFolder(dir))).statistics;
    expect([statics.length, timeInputs.zenith]).toEqual([1, true]);
    expectClose(
      [statics[0][0], statics[0].at(-1)],
      [6, -6].map((rows) => rows / Math.sqrt(14)),
    );
  });

  test.each([
    [{ firstHour: 500 }, {}, /no time in common: .* runs from 2020-01-21T20/],
    [{ lats: range(4, 40, 2) }, {}, /does not cover/],
    [{}, { statics: ['h'] }, /no static field "h"/],
    [{}, { window: 5 }, /window must be a multiple of 2/],
    [{}, { data: undefined }, /also give the fine fields as data/],
    [{}, { transform: 'log' }, /not negative, but t2m reaches -/],
  ])('%j with %j is refused', async (changes, settings, message) => {
    await writeFields(scratch('other.nc'), { ...coarse, ...changes });
    await expect(
      downscale({ ...paired, dir: scratch('bad'), input: scratch('other.nc'), ...settings }),
    ).rejects.toThrow(message);
  });
});

test.each(['sfm', 'corrdiff'])(
  '%s gives no negative rain, and missing cells touch nothing',
  async (method) => {
    const missing = (hour, lat, lon) =>
      (lat > 55 && lon < -3) || hour % 17 === 5 || Math.sin(hour * lat * lon) > 0.98;
    const rain = (...at) => (missing(...at) ? NaN : Math.max(0, temperature(...at) - 285) ** 3);
    const dir = scratch(`rain-${method}`);
    await writeWeather(scratch('rain.nc'), { fields: { rain }, units: 'mm' });
    const { variables } = await downscale({ dir, data: scratch('rain.nc'), ...QUICK, method });

    const { statistics, records } = await readDescription(new RunFolder(dir));
    expect(statistics.outputs[0].transform.logScale).toBeGreaterThan(0);
    for (const { skippedSteps } of Object.values(records)) expect(skippedSteps).toBe(0);
    const [truth, member] = [
      await read(`${dir}/predictions.nc`, 'truth/rain'),
      await read(`${dir}/predictions.nc`, 'prediction/rain', [0]),
    ];
    expect(variables.rain.cells).toBe(truth.filter(Number.isFinite).length);
    expect(variables.rain.crps).toBeLessThan(variables.rain.bicubic.mae);
    // Only the 2 × 2 cells that never had data go without a prediction, at each of 6 times.
    expect(member.filter((value) => !(value >= 0))).toEqual(new Float32Array(24).fill(NaN));
  },
);

test('a field that only looked non-negative in training may still freeze', async () => {
  const celsius = (hour, lat, lon) =>
    hour < 54 ? 0.1 + 2 * (lat - 50.5) + Math.sin(hour + lon) ** 2 : lat - 60;
  await writeWeather(scratch('celsius.nc'), { fields: { celsius }, units: 'degC' });
  const { variables } = await downscale({
    dir: scratch('celsius'),
    data: scratch('celsius.nc'),
    ...QUICK,
    factor: 2,
  });
  const { statistics } = await readDescription(new RunFolder(scratch('celsius')));
  expect(statistics.outputs[0].transform).toEqual({ nonNegative: true });
  expect(variables.celsius.rmse).toBeLessThan(1);
});
