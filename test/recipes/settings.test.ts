import { mkdirSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import fc from 'fast-check';
import { PhysicsNemoError } from '../../src/core/errors.js';
import { SETTINGS } from '../../src/recipes/downscale/settings.js';
import { RunFolder } from '../../src/recipes/run-folder.js';
import { settingsFor } from '../../src/recipes/run-settings.js';
import { range, scratchFolder } from '../support/files.js';

const scratch = scratchFolder();
const TEXT =
  '# café\nlr: 5e-4\nvariables: [t2m, u10]\ntestFrom: 2019-03-25\ncalibrate: no\nsteps:\n';

function settingsFrom(content, given = {}) {
  writeFileSync(scratch('config.yaml'), content);
  return settingsFor(SETTINGS, new RunFolder(scratch('run')), scratch('config.yaml'), given);
}

test.each([
  ['plain', TEXT],
  ['with a byte-order mark', `\uFEFF${TEXT}`],
  ['with CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['with no-break spaces', TEXT.replaceAll(' ', '\u00a0')],
  ['marked as YAML 1.1', `%YAML 1.1\n---\n${TEXT}`],
  ['as UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ['as big-endian UTF-16', Buffer.from(TEXT, 'utf16le').swap16()],
])('a config %s', async (_, content) => {
  const expected = {
    lr: 5e-4,
    variables: ['t2m', 'u10'],
    testFrom: '2019-03-25T00:00:00',
    calibrate: false,
    factor: 4,
  };
  expect(await settingsFrom(content)).toMatchObject(expected);
});

test('settings given as text override the file', async () => {
  const settings = await settingsFrom(TEXT, {
    lr: '0.01',
    channelMult: '[1, 2,4]',
    variables: '2,b',
    attention: 'true',
    method: 'CorrDiff',
  });
  expect(settings).toMatchObject({
    lr: 0.01,
    channelMult: [1, 2, 4],
    variables: ['2', 'b'],
    attention: true,
    method: 'corrdiff',
  });
});

const bomb = (seed) =>
  `a0: &a0 ${seed}\n` +
  range(12, 1)
    .map((i) => `a${i}: &a${i} [${Array(9).fill(`*a${i - 1}`)}]`)
    .join('\n');

test.each([
  ['lr: 1\nlr: 2', /not valid YAML: Map keys must be unique at line 2/],
  ['lr: !!js/function x', /not valid YAML/],
  ['- 1', /must hold "name: value" lines/],
  ['lr: 0,01', /lr in .*config.yaml must be a finite number above 0, but is "0,01"/],
  ['lr: 1\n---\nlr: 2', /several documents/],
  ['include: [1]', /include must be a path/],
  ['include: "a\\0"', /include must be a path/],
  ['#'.repeat(70_000), /over 64 KiB/],
  [bomb('x'), /alias/],
  [bomb('[]'), /alias/],
  ['lr: &a [*a]', /nested more than 32/],
  [`lr: ${'['.repeat(60_000)}`, /nested more than 32/],
  ['- '.repeat(30_000), /nested more than 32/],
  [`{${range(9000)}}`, /more than 1000 keys/],
  ['__proto__: 1', /Unknown setting "__proto__"/],
  ['model:\n  model_channels: 8', /"model" in .*flat: put "modelChannels" at the top/],
  ['data:\n  path: a.nc', /data in .* must be a path.*Settings are flat/],
  ['training.hp.lr: 1', /flat: put "lr"/],
  ['defaults: [base]', /under "include"/],
  ['version: 99', /format version is 99.*upgrade/],
  [Buffer.from(TEXT, 'latin1'), /Save it as UTF-8/],
])('a bad config is refused: %#', (content, message) =>
  expect(settingsFrom(content)).rejects.toThrow(message),
);

test.each([
  ['batch_size', 'batchSize'],
  ['test-from', 'testFrom'],
  ['LR', 'lr'],
  ['learning_rate', 'lr'],
  ['setps', 'steps'],
  ['num_members', 'members'],
  ['includes', 'include'],
])('the unknown key %s suggests %s', (key, name) =>
  expect(settingsFrom(`${key}: 1`)).rejects.toThrow(`config.yaml. Did you mean "${name}"?`),
);

test('a bad value from elsewhere is not blamed on the file', () =>
  expect(settingsFrom('lr: 1', { lr: 'x' })).rejects.toThrow('The setting lr must be'));

describe('includes', () => {
  beforeAll(() => {
    mkdirSync(scratch('parts'));
    const files = {
      base: 'lr: 1\nseed: 1\nsteps: 1\nmembers: 1\ndata: a.nc',
      a: 'include: base.yaml\nseed: 2\nfactor: 2',
      b: 'factor: 3',
      bad: 'seed: -1',
      loop: 'include: ../config.yaml',
      gap: 'include: none.yaml',
      wide: `include: [${Array(20).fill('b.yaml')}]`,
      ...Object.fromEntries(range(20).map((i) => [`d${i}`, `include: d${i + 1}.yaml`])),
    };
    for (const [name, text] of Object.entries(files)) {
      writeFileSync(scratch('parts', `${name}.yaml`), text);
    }
  });

  test('later ones and own keys win, and null unsets', async () => {
    const settings = await settingsFrom(
      'lr: 4\ninclude: [parts/base.yaml, parts/a.yaml, parts/b.yaml]\nsteps:\nmembers: null',
    );
    expect(settings).toMatchObject({ lr: 4, seed: 2, factor: 3, members: 8 });
    expect([settings.steps, settings.data]).toEqual([undefined, resolve('a.nc')]);
  });

  test.each([
    ['parts/bad.yaml', /seed in \S*bad.yaml must be/],
    ['parts/loop.yaml', /cycle.*config.yaml -> \S*loop.yaml -> \S*config.yaml/],
    ['parts/gap.yaml', /no such file.*config.yaml -> \S*gap.yaml -> \S*none.yaml/],
    ['parts', /it is a folder/],
    ['parts/d0.yaml', /16 levels.*d0.yaml -> \S*d1.yaml/],
    [`[${Array(6).fill('parts/wide.yaml')}]`, /more than 100 files/],
  ])('a bad one is refused: %#', (include, message) =>
    expect(settingsFrom(`include: ${include}`)).rejects.toThrow(message),
  );
});

test('damaged configs give only typed errors', () => {
  const pieces = [...'[]{}:,-?"\'|>#!%\n\t\0', ': ', '&a ', '*a ', '<<: ', '!!set ', '1e999'];
  const insertion = fc.oneof(
    fc.constantFrom(...pieces, '\ninclude: ', '\nversion: ').map((text) => [...Buffer.from(text)]),
    fc.array(fc.nat(255), { maxLength: 2 }),
  );
  const edits = fc.array(fc.tuple(fc.nat(TEXT.length), fc.nat(12), insertion), { maxLength: 5 });
  return fc.assert(
    fc.asyncProperty(edits, fc.nat(2 * TEXT.length), async (changes, length) => {
      const bytes = [...Buffer.from(TEXT)];
      for (const [at, count, inserted] of changes) bytes.splice(at, count, ...inserted);
      await settingsFrom(Buffer.from(bytes.slice(0, length))).catch((error) =>
        expect(error).toBeInstanceOf(PhysicsNemoError),
      );
    }),
    { numRuns: 100 },
  );
});
