import { writeFileSync } from 'node:fs';
import { SETTINGS } from '../../src/recipes/downscale/settings.js';
import { RunFolder } from '../../src/recipes/run-folder.js';
import { settingsFor } from '../../src/recipes/run-settings.js';
import { scratchFolder } from '../support/files.js';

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
  });
  expect(settings).toMatchObject({
    lr: 0.01,
    channelMult: [1, 2, 4],
    variables: ['2', 'b'],
    attention: true,
  });
});

test.each([
  ['lr: 1\nlr: 2', /not valid YAML: Map keys must be unique at line 2/],
  ['lr: !!js/function x', /not valid YAML/],
  ['- 1', /must hold "name: value" lines/],
  ['lr: 0,01', /lr must be a finite number above 0, but is "0,01"/],
  ['version: 99', /format version is 99.*upgrade/],
  [Buffer.from(TEXT, 'latin1'), /Save it as UTF-8/],
])('a bad config is refused: %#', (content, message) =>
  expect(settingsFrom(content)).rejects.toThrow(message),
);
