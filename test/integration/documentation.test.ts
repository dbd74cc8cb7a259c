import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SETTINGS } from '../../src/recipes/downscale/settings.js';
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

test('the table of settings has every setting, with its default', () => {
  const rows = textOf('docs/downscale.md').matchAll(/^\| `(\w+)` +\| (?:`(.*?)`)?/gm);
  const documented = Object.fromEntries([...rows].map(([, name, value]) => [name, value]));
  const defaults = SETTINGS.schema.parse({});
  for (const name of Object.keys(SETTINGS.schema.shape)) {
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
