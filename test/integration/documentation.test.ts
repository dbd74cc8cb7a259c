import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SETTINGS as COASTAL } from '../../src/recipes/coastal/settings.js';
import { SETTINGS as DOWNSCALE } from '../../src/recipes/downscale/settings.js';
import { SETTINGS as FORECAST } from '../../src/recipes/forecast/settings.js';
import { SETTINGS as INTERPOLATE } from '../../src/recipes/interpolate/settings.js';
import { ROOT, scratchFolder } from '../support/files.js';
import { attempt, linkPackage } from '../support/processes.js';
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

beforeAll(async () => {
  linkPackage(cwd);
  await writeWeather(join(cwd, 'era5.nc'));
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
