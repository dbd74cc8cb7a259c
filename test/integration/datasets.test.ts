import { readFileSync } from 'node:fs';
import { downscale, inspectDataset, openDataset } from '../../src/node.js';
import { readVariable, scratchFolder, shared } from '../support/files.js';
import { cli, peer } from '../support/processes.js';

const scratch = scratchFolder();
const EXPECTED = JSON.parse(readFileSync(shared('data/expected.json'), 'utf8')).files;

/** xarray unpacks some variables to float32. */
const near = (value, { min, max }) => ({
  asymmetricMatch: (got) => Math.abs(got - value) <= 1e-6 * Math.max(Math.abs(min), Math.abs(max)),
});

function expectGroup(found, { variables, time }) {
  expect(found.time).toEqual(time);
  for (const [name, own] of Object.entries<Record<'min' | 'max' | 'mean', number>>(variables)) {
    const [mean, min, max] = [own.mean, own.min, own.max].map((value) => near(value, own));
    expect({ ...found.variables[name], name, spots: 0 }).toMatchObject({
      ...own,
      name,
      mean,
      min,
      max,
      spots: 0,
    });
  }
}

test.each(Object.keys(EXPECTED))('%s reads as in xarray', async (path) => {
  const expected = EXPECTED[path];
  const summary = await inspectDataset(shared('data', path));
  expect(summary.format).toBe(expected.format);
  expectGroup(summary, expected);
  for (const name in expected.groups) expectGroup(summary.groups[name], expected.groups[name]);

  const dataset = await openDataset(shared('data', path));
  for (const name in expected.variables) {
    for (const { index, value } of expected.variables[name].spots) {
      const [found] = await dataset.variables.get(name).read(index);
      expect(found).toEqual(value === null ? NaN : near(value, expected.variables[name]));
    }
  }
  dataset.close();
});

test.each([
  ['formats/hedy_euroc_2025_weather_data.nc', 'z500', 6, '2025-10-12T15:00:00'],
  ['formats/mercator_sample.nc', 'T2', 4, '2005-08-28T12:00:00'],
  ['formats/era5_1995-07-14T12.nc', 't2m', 1, '1995-07-14T12:00:00'],
  ['formats/reduced.nc', 'sst', 1, '1981-12-31T00:00:00'],
  ['formats/test_zarr_v2.zarr', 't850', 1, '2007-01-01T12:00:00'],
  ['formats/bcsd_v3.zarr', 'tas', 12, '1999-01-31T00:00:00'],
  ['formats/A1B_north_america.nc', 'air_temperature', 240, '1860-06-01T00:00:00'],
  ['global/era5_ensemble_z_t_3deg.nc', 'z500[number=3]', 4, '2017-01-01T00:00:00'],
  [
    'regional/test_stageiv_xyt.nc',
    'Total_precipitation_surface_1_Hour_Accumulation',
    23,
    '2018-09-13T19:00:00',
  ],
  ['regional/openmrg_rad_8d.nc', 'R', 2304, '2015-07-22T00:00:00'],
])('%s has %s on a grid from the north', async (path, name, times, first) => {
  const series = await (await openDataset(shared('data', path))).fields([name]);
  const { grid, time } = series;
  const [plane] = await series.read(0);
  series.close();
  expect([time.values.length, time.dates[0], grid.geographic]).toEqual([times, first, true]);
  expect(grid.lat[0]).toBeGreaterThan(grid.lat[grid.lat.length - grid.width]);
  // The 500 hPa surface lies at about 5.5 km.
  if (name.startsWith('z500')) expect(plane.every((z) => z > 45_000 && z < 59_000)).toBe(true);
});

test('inspect prints a table, or JSON', () => {
  const path = shared('data/formats/sub.nc');
  expect(cli('inspect', path)).toMatch(/u +time 10, level 2, latitude 9, longitude 9 +m s\*\*-1/);
  expectGroup(JSON.parse(cli('inspect', path, '--json')), EXPECTED['formats/sub.nc']);
});

describe('ERA5, saved in other ways', () => {
  const settings = { steps: 4, members: 2, modelChannels: 8, samplingSteps: 2, calibrate: false };
  const scoresOf = (name) =>
    downscale({ dir: scratch(`run-${name.replace('*', '')}`), data: scratch(name), ...settings });
  let plain;

  beforeAll(async () => {
    peer('resave_era5.py', shared('data/regional/era5_t2m_uk_2019-03.nc'), scratch());
    plain = await scoresOf('plain.nc');
  });

  test.each([
    'transposed.nc',
    'ascending.nc',
    '0-360.nc',
    'cds.nc',
    'classic.nc',
    'v2.zarr',
    'v3.zarr',
    'day*.nc',
  ])('%s gives the same scores', async (name) => expect(await scoresOf(name)).toEqual(plain));

  test('results keep the direction of the latitudes', async () => {
    const { values } = await readVariable(scratch('run-ascending.nc/predictions.nc'), 'lat');
    expect([values[0], values.at(-1)]).toEqual([50.25, 58]);
  });

  test('so does a list from the shell, read by another thread through a tiny cache', () => {
    const words = Object.entries({ ...settings, cacheMegabytes: 0.1 }).map((pair) =>
      pair.join('='),
    );
    cli(
      'downscale',
      'run',
      '--dir',
      scratch('list'),
      '--data',
      ...[3, 1, 2].map((n) => scratch(`day${n}.nc`)),
      ...words,
    );
    expect(JSON.parse(readFileSync(scratch('list/scores.json'), 'utf8'))).toEqual(plain);
  });

  test('chosen times go to Zarr as to NetCDF', async () => {
    const times = ['2019-03-03T17:00', '2019-03-03T19:00..2019-03-03/2h'];
    const [zarr, netcdf] = ['some.zarr', 'some.nc'].map((name) => scratch(name));
    for (const output of [zarr, netcdf])
      await downscale.generate({ dir: scratch('run-plain.nc'), output, times });
    const opened = peer('open_predictions.py', zarr, 't2m');
    expect(opened.times).toEqual([17, 19, 21, 23].map((hour) => `2019-03-03T${hour}:00:00`));
    expect(opened).toEqual(peer('open_predictions.py', netcdf, 't2m'));
  });
});
