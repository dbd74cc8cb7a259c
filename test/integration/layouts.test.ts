import { NormalizedDataset } from '../../src/index.js';
import { downscale, forecast, openDataset, openDownscalingDataset } from '../../src/node.js';
import { scratchFolder } from '../support/files.js';
import { peer } from '../support/processes.js';

const scratch = scratchFolder();
const names = (channels) => channels.map(({ name, level = '' }) => name + level);
const about = (...values) => values.map((value) => expect.closeTo(value, 4));
const corners = (planes) => planes.map((plane) => plane[0]);

async function opened(name, options = {}) {
  const dataset = await openDownscalingDataset(scratch(name), options);
  return { dataset, normalized: await NormalizedDataset.of(dataset) };
}

beforeAll(() => peer('write_layouts.py', scratch()));

test('CWB: channels by name or number, only valid times, and its own scales', async () => {
  const { dataset, normalized } = await opened('cwb.zarr', {
    variables: ['2'],
    inputVariables: ['temperature850', '0'],
  });
  expect(names(dataset.inputChannels())).toEqual(['temperature850', 'temperature500']);
  expect(dataset.time().slice(0, 2)).toEqual(['2020-12-31T12:00:00', '2020-12-31T15:00:00']);
  expect(dataset.latitude()[0]).toBe(21);
  const { input, output } = await normalized.get(1);
  expect([input.arraySync()[0][2][5], output.arraySync()[0][2][5]]).toEqual(
    about(3.25 / 2, 3.25 / 4),
  );
  dataset.close();
});

test("HRRR-mini: enlarged inputs, and each patch's own invariants", async () => {
  const { dataset, normalized } = await opened('hrrr/hrrr_mini_train.nc');
  expect(names(dataset.inputChannels())).toEqual(['u10m', 't2m', 'elev_mean', 'lsm_mean']);
  const { input } = await normalized.get(3);
  // The first fine cell lies 3/8 of a coarse cell before the first coarse one.
  const physical = normalized.denormalizeInput(input).arraySync();
  expect(physical.map((plane) => plane[0][0])).toEqual(
    about(3 - 0.04125, 103 - 0.04125, 0.36, 100.36),
  );
  expect(input.arraySync()[2][0][0]).toBeCloseTo((0.36 - 10) / 2, 5);
  dataset.close();
});

test('solar: each frame, with the inputs between two hours, across the new year too', async () => {
  const { dataset } = await opened('solar');
  expect(names(dataset.inputChannels())).toEqual(['ssrd', 't500', 'dem']);
  expect([dataset.time().length, dataset.time()[15]]).toEqual([24, '2020-12-31T23:30:00']);
  const { input, output } = await dataset.read(15);
  // The coarse grid is cut to two cells around the fine one.
  expect(corners([...input, ...output])).toEqual(about(11.72, 111.72, 5, 113));
  dataset.close();
});

test('yearly HDF5: dates, named channels and the global means', async () => {
  const data = await openDataset(scratch('yearly'));
  expect([data.time.dates[1], data.time.dates[12]]).toEqual([
    '1980-01-01T06:00:00',
    '1981-01-01T00:00:00',
  ]);
  expect(corners(await (await data.fields(['z500'])).read(13))).toEqual([113]);
  data.close();
  const { dataset, normalized } = await opened('yearly', { variables: ['z500'], factor: 2 });
  expect(normalized.statistics.output).toEqual([{ mean: 105, std: 4 }]);
  dataset.close();
  const scores = await forecast({
    dir: scratch('ahead'),
    data: scratch('yearly'),
    steps: 2,
    width: 4,
  });
  expect(Object.keys(scores.variables)).toEqual(['t2m', 'z500']);
});

test.each([
  ['cwb.zarr', 'temperature_2m'],
  ['hrrr/hrrr_mini_train.nc', '2t'],
  ['solar', 'SWDR'],
])('downscale runs on %s', async (name, variable) => {
  const settings = { steps: 2, members: 2, modelChannels: 8, samplingSteps: 2 };
  const scores = await downscale({
    dir: scratch('runs', variable),
    data: scratch(name),
    variables: [variable],
    ...settings,
  });
  expect(Object.keys(scores.variables)).toEqual([variable]);
  expect(scores.variables[variable].crps).toBeLessThan(50);
});
