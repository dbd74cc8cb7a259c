import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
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
  'examples/README.md',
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
  ['downscale.md', DOWNSCALE],
  ['coastal.md', COASTAL],
  ['interpolate.md', INTERPOLATE],
  ['forecast.md', FORECAST],
])('%s has every setting, with its default', (page, { schema }) => {
  const tableOf = (name) =>
    [
      ...textOf(`docs/${name}`)
        .split('## Settings')[1]
        .split('\n## ')[0]
        .matchAll(/^\| `(\w+)` +\|(.*)/gm),
    ].map(([, key, cells]) => [key, /^ `(.*?)`/.exec(cells)?.[1]]);
  const documented = Object.fromEntries([...tableOf('runs.md'), ...tableOf(page)]);
  const defaults = schema.parse({});
  for (const name of Object.keys(schema.shape)) {
    expect(documented).toHaveProperty(name, name in defaults ? String(defaults[name]) : undefined);
  }
});

test('the README links to every page', () => {
  const readme = textOf('README.md');
  expect(pages.filter((page) => page.startsWith('docs/') && !readme.includes(`(${page})`))).toEqual(
    [],
  );
});

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, file, anchor]) => {
        const target = file ? join(dirname(page), file) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
