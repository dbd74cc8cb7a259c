import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SETTINGS as COASTAL } from '../../src/recipes/coastal/settings.js';
import { SETTINGS as DOWNSCALE } from '../../src/recipes/downscale/settings.js';
import { SETTINGS as FORECAST } from '../../src/recipes/forecast/settings.js';
import { SETTINGS as INTERPOLATE } from '../../src/recipes/interpolate/settings.js';
import { ROOT, scratchFolder, shared } from '../support/files.js';
import { attempt, linkPackage, run } from '../support/processes.js';
import { writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const cwd = scratch('project');
const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const example = (name, ...args) =>
  run(process.execPath, [join(ROOT, 'examples', name), ...args], { cwd });

beforeAll(async () => {
  linkPackage(cwd);
  await writeWeather(scratch('weather.nc'));
  cpSync(scratch('weather.nc'), join(cwd, 'era5.nc'));
});

test.each(
  pages.flatMap((page) =>
    [...textOf(page).matchAll(/```js\n(.*?)```/gs)].map(([, code], i) => [page, i, code]),
  ),
)(
  'the code in %s runs (block %d)',
  (_page, _index, code) => {
    writeFileSync(join(cwd, 'block.mjs'), code);
    expect(attempt(process.execPath, ['block.mjs'], { cwd })).toMatchObject({
      status: 0,
      stderr: '',
    });
  },
  300_000,
);

test.each([
  ['downscale.md', 0, DOWNSCALE],
  ['coastal.md', 0, COASTAL],
  ['time.md', 0, INTERPOLATE],
  ['time.md', 1, FORECAST],
])('%s (column %d) has every setting, with its default', (page, column, { schema }) => {
  const tableOf = (name, at) =>
    [
      ...textOf(`docs/${name}`)
        .split('## Settings')[1]
        .split('\n## ')[0]
        .matchAll(/^\| `(\w+)` +\|(.*)/gm),
    ].map(([, key, cells]) => [key, /^ `(.*?)`/.exec(cells.split('|')[at])?.[1]]);
  const documented = Object.fromEntries([...tableOf('runs.md', 0), ...tableOf(page, column)]);
  const defaults = schema.parse({});
  for (const name of Object.keys(schema.shape)) {
    expect(documented).toHaveProperty(name, name in defaults ? String(defaults[name]) : undefined);
  }
});

describe('examples', () => {
  test('custom-model.js', () => expect(example('custom-model.js')).toMatch(/about 0.8[345]/));

  test('train-and-sample.js', () => {
    const [mean, spread] = [
      ...example('train-and-sample.js').matchAll(/(?:mean|spread) (\S+)/g),
    ].map(([, n]) => Number(n));
    expect(Math.abs(mean - 1)).toBeLessThan(0.2);
    expect(Math.abs(spread - 0.5)).toBeLessThan(0.15);
  });

  test.each([
    [
      'arpege-to-arome.js',
      'regional/arpege_france_se_2018-05-01.nc',
      'regional/arome_france_se_2018-05-01.nc',
    ],
    ['solar.js', 'solar/surface_solar_radiation_downwards.processed.nc', 'solar/SARAH-SIS.nc'],
  ])(
    '%s',
    (name, coarse, fine) => {
      expect(example(name, shared('data', coarse), shared('data', fine), '0.05')).toMatch(
        /crps: \d.*bicubic: \{ rmse: \d/s,
      );
    },
    600_000,
  );

  test('downscale.js', () =>
    expect(example('downscale.js', scratch('weather.nc'), '0.02')).toMatch(/^t2m: CRPS/));
});
