import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeNetcdf } from '../../src/formats/netcdf-writer.js';
import { openDataset } from '../../src/node.js';
import { ROOT, scratchFolder, shared } from '../support/files.js';
import { launch } from '../support/mpi.js';
import { run } from '../support/processes.js';
import { GRID, temperature, writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const tested: string[] = [];

/** Tests one example. `check` gets a function that runs it and gives its output, and its path. */
function example(name: string, check) {
  const path = join(ROOT, 'examples', name);
  tested.push(name);
  test(name, () =>
    check((...args) => run(process.execPath, [path, ...args], { cwd: scratch() }), path),
  );
}

/** The numbers that the groups of `pattern` match. */
function numbers(output: string, pattern: RegExp): number[] {
  expect(output).toMatch(pattern);
  return pattern.exec(output).slice(1).map(Number);
}

beforeAll(() => writeWeather(scratch('weather.nc')));

example('custom-model.js', (start) => expect(start()).toMatch(/about 0.8[345]/));

example('unet.js', (start) => {
  const [before, after] = numbers(start(), /RMSE (\S+) .* and (\S+) after/);
  expect(after).toBeLessThan(0.6 * before);
});

example('diffusion.js', (start) => {
  const [low, high] = numbers(start(), /(\S+)% .* and (\S+)%/);
  expect(low + high).toBeGreaterThan(90);
  expect(Math.abs(low - high)).toBeLessThan(20);
});

example('flow-matching.js', (start) => {
  const [mean, spread] = numbers(start(), /mean (\S+).*spread (\S+)/s);
  expect(Math.abs(mean - 1)).toBeLessThan(0.2);
  expect(Math.abs(spread - 0.5)).toBeLessThan(0.15);
});

example('global-forecast.js', (start) => {
  const [model, persistence] = numbers(start(), /Step 3: RMSE (\S+), against (\S+)/);
  expect(model).toBeLessThan(persistence / 4);
});

example('graph.js', (start) => {
  const output = start();
  // Level 2 has 10 × 4² + 2 nodes, and 30 × (1 + 4 + 16) sides with two edges each.
  expect(output).toContain('Within the mesh: 1260 edges, from 162 nodes');
  expect(output).toContain(`Mesh to grid: ${3 * 19 * 36} edges`);
  expect(output).toContain('gives 1×2×19×36');
});

example('pinn.js', (start) => expect(numbers(start(), /error: (\S+)%/)[0]).toBeLessThan(1));

example('dam-break.js', (start) => {
  const [depth, mass, residual] = numbers(start(), /dam: (\S+).*Water: (\S+).*: (\S+)%/s);
  expect([depth, mass]).toEqual([expect.closeTo(4 / 9, 2), 400]);
  expect(residual).toBeLessThan(10);
});

example('flood-risk.js', (start) =>
  expect(start()).toMatch(
    /^storm-4 is rejected by: mass.*\nHospital .* probability 0 .*\nCafé .* probability 0.5 .*\n$/,
  ),
);

example('score-baseline.js', (start) => {
  const squares = GRID.lats.flatMap((lat) =>
    GRID.lons.map((lon) => {
      const mean = [55, 56, 57, 58].reduce((sum, hour) => sum + temperature(hour, lat, lon) / 4, 0);
      return (mean - temperature(59, lat, lon)) ** 2;
    }),
  );
  const [rmse] = numbers(start(scratch('weather.nc')), /^t2m at .*rmse: ([\d.]+)/s);
  expect(rmse).toBeCloseTo(Math.sqrt(squares.reduce((a, b) => a + b) / squares.length), 3);
});

example('distributed.js', (_, path) => {
  const { status, stdout } = launch(2, [path]);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^On 2 rank.*about 0.8[2-6]\d\n$/)]);
});

example('downscale.js', (start) => {
  const output = start(scratch('weather.nc'), '0.01');
  const [crps, bicubic] = numbers(output, /^t2m: CRPS (\S+), against (\S+)/);
  expect(crps).toBeLessThan(bicubic);
});

/** The minutes, and settings that make sampling cheap: it would take most of the time. */
const BRIEFLY = ['1', 'steps=2', 'modelChannels=8', 'members=2', 'samplingSteps=2'];
const SCORES = /crps: \d.*bicubic: \{ rmse: \d/s;

example('solar.js', (start) => {
  const files = ['surface_solar_radiation_downwards.processed.nc', 'SARAH-SIS.nc'];
  const paths = files.map((name) => shared('data/solar', name));
  expect(start(...paths, ...BRIEFLY, 'stride=32')).toMatch(SCORES);
});

/** Copies the first rows and columns of some variables. */
async function writeCorner(from: string, to: string, names: string[], size: number) {
  const data = await openDataset(from);
  const corner = (name: string) => {
    const variable = data.variables.get(name);
    const ranges = variable.shape.map((length) => [0, Math.min(length, size)] as const);
    return variable.read(ranges).then((values) => ({ ...variable, values }));
  };
  const fields = await Promise.all(names.map(corner));
  const axes = await Promise.all(fields[0].dimensions.map(corner));
  data.close();
  await writeNetcdf(to, (file) => {
    for (const { name, values, attributes } of axes)
      file.addDimension(name, values, { units: attributes.units });
    for (const { name, dimensions, values, attributes } of fields)
      file.addVariable(name, dimensions, { units: attributes.units })(
        [],
        Float32Array.from(values),
      );
  });
}

example('arpege-to-arome.js', async (start) => {
  const file = (model: string) => shared(`data/regional/${model}_france_se_2018-05-01.nc`);
  await writeCorner(file('arome'), scratch('arome.nc'), ['tp', 'h', 'lsm'], 72);
  expect(start(file('arpege'), scratch('arome.nc'), ...BRIEFLY, 'window=36', 'stride=36')).toMatch(
    SCORES,
  );
});

test('no example is left out', () => {
  const index = readFileSync(join(ROOT, 'examples/README.md'), 'utf8');
  expect(tested.filter((name) => !index.includes(`(${name})`))).toEqual([]);
  // demo.test.ts drives the browser's.
  expect([...tested, 'browser', 'README.md'].sort()).toEqual(
    readdirSync(join(ROOT, 'examples')).sort(),
  );
});
