import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { scratchFolder } from '../support/files.js';
import { attempt, CLI, cli } from '../support/processes.js';
import { writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const data = scratch('weather.nc');
const small = ['--data', data, '--factor', '3', 'modelChannels=8', 'samplingSteps=2'];

beforeAll(() => writeWeather(data));

test('with no data, it simulates turbulence and beats bicubic', () => {
  const settings = 'steps=100 modelChannels=8 members=3 samplingSteps=2'.split(' ');
  const args = [CLI, 'downscale', 'run', '--dir', scratch('demo'), ...settings];
  const { status, stdout, stderr } = attempt(process.execPath, args);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^variable .*\nvorticity +sfm /)]);
  expect(stderr).toMatch(/train +█+ 100%/);
  const { crps, bicubic } = JSON.parse(readFileSync(scratch('demo/scores.json'), 'utf8')).variables
    .vorticity;
  expect(crps).toBeLessThan(bicubic.mae);
}, 300_000);

test('the steps run one at a time, and later ones need only the folder', () => {
  writeFileSync(scratch('mine.yaml'), 'steps: 99\nmembers: 2\n');
  const dir = scratch('steps');
  expect(
    cli(
      'downscale',
      'train',
      '--dir',
      dir,
      '--config',
      scratch('mine.yaml'),
      '--steps',
      '5',
      ...small,
    ),
  ).toMatch(/ 5 steps/);
  for (const step of ['generate', 'score', 'report']) cli('downscale', step, '--dir', dir);
  expect(readdirSync(dir).sort()).toEqual([
    'checkpoints',
    'config.yaml',
    'predictions.nc',
    'report.html',
    'scores.json',
  ]);
  expect(JSON.parse(readFileSync(`${dir}/scores.json`, 'utf8')).members).toBe(2);
});

test('Ctrl-C saves a checkpoint', async () => {
  const child = spawn(process.execPath, [
    CLI,
    'downscale',
    'run',
    '--dir',
    scratch('stopped'),
    '--steps',
    '9999',
    ...small,
  ]);
  // Only once, since a second signal ends the process at once.
  child.stderr.on('data', (text) => /step \d/.test(text) && !child.killed && child.kill('SIGINT'));
  expect(await once(child, 'exit')).toEqual([130, null]);
  expect(readdirSync(scratch('stopped/checkpoints'))).toContainEqual(
    expect.stringMatching(/^checkpoint\.0\.\d+\.pt$/),
  );
});

test.each([
  [['--data', 'absent.nc'], /absent.nc: there is no such file/],
  [['--data', data, '--variables', 'rain'], /no variable "rain".*t2m/],
  [['--epochs', '3'], /unknown option '--epochs'.*The choices are: --dir, .*--steps.*key=value/],
  [['epochs=3'], /Unknown setting "epochs"/],
  [['epochs'], /Expected a flag or key=value/],
  [['--backend', 'tpu'], /backend must be one of .*"native"/],
  [['--minutes', '-1'], /minutes must be a finite number above 0/],
])('%j exits with one line', (args, message) => {
  const { status, stdout, stderr } = attempt(process.execPath, [
    CLI,
    'downscale',
    'run',
    '--dir',
    scratch('bad'),
    ...args,
  ]);
  expect([status, stdout, stderr.trim().split('\n')]).toEqual([
    1,
    '',
    [expect.stringMatching(message)],
  ]);
});
