import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Rng } from '../../src/index.js';
import { range, scratchFolder } from '../support/files.js';
import { attempt, CLI, cli } from '../support/processes.js';
import { writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const data = scratch('weather.nc');
const SMALL = 'factor=3 modelChannels=8 channelMult=1 batchSize=2 dropout=0.1 samplingSteps=2';
const command = (dir, steps) => [
  ...`downscale train --method sfm-two-stage --threads 1 --steps ${steps} ${SMALL}`.split(' '),
  ...['--data', data, '--dir', dir],
];

beforeAll(() => writeWeather(data, { times: 30, lats: range(6, 50), lons: range(9) }));

function start(args) {
  const child = spawn(process.execPath, [CLI, ...args]);
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, stderr }));
  async function until(condition) {
    while (!condition()) {
      if (child.exitCode !== null) throw new Error(`It ended too soon:\n${stderr}`);
      await sleep(1);
    }
  }
  return { child, ended, until, output: () => stderr };
}

/** What is in the folders of both stages. */
const checkpointFiles = (dir) =>
  [`${dir}/checkpoints/encoder`, `${dir}/checkpoints`].map((path) =>
    existsSync(path) ? readdirSync(path) : [],
  );
const newestStep = (names) =>
  Math.max(0, ...names.map((name) => Number(/^checkpoint\.0\.(\d+)\.pt$/.exec(name)?.[1] ?? 0)));
const savedSteps = (dir) => checkpointFiles(dir).reduce((n, names) => n + newestStep(names), 0);
const isWriting = (dir) =>
  checkpointFiles(dir)
    .flat()
    .some((x) => /\.(partial|staged)$/.test(x));
const networks = (dir) =>
  ['encoder', 'denoiser'].map((name) => readFileSync(`${dir}/checkpoints/${name}.mdlus`));
const sameNetworks = (a, b) => networks(a).map((bytes, i) => bytes.equals(networks(b)[i]));

const STEPS = 120;
const [whole, both] = [scratch('whole'), [true, true]];
beforeAll(() => void cli(...command(whole, STEPS)));

test('after kill -9 at 20 random moments, the weights are those of an unbroken run', async () => {
  const [dir, rng, kills] = [scratch('killed'), new Rng(6), []];
  const args = [...command(dir, STEPS), 'checkpointSeconds=0'];
  for (const i of range(20)) {
    const [{ child, ended, until }, from] = [start(args), savedSteps(dir)];
    const goal = Math.max(from + 1, Math.floor(4 * (i + rng.next())));
    // Some die while starting, some just as a checkpoint is being written, and the rest anywhere.
    if (i % 5 === 0)
      await until(() => existsSync(dir) && readdirSync(dir).join().includes(`lock-${child.pid}-`));
    else await until(() => savedSteps(dir) >= goal);
    if (i % 2 === 1) await until(() => isWriting(dir));
    else await sleep(30 * rng.next());
    child.kill('SIGKILL');
    const { signal, stderr } = await ended;
    expect([signal, stderr]).toEqual(['SIGKILL', expect.not.stringMatching(/damaged|error/)]);
    expect(savedSteps(dir)).toBeGreaterThanOrEqual(from);
    kills.push({ inWrite: isWriting(dir), second: newestStep(checkpointFiles(dir)[1]) > 0 });
  }
  expect(kills.filter(({ inWrite }) => inWrite).length).toBeGreaterThanOrEqual(3);
  expect(new Set(kills.map(({ second }) => second)).size).toBe(2);
  cli(...args);
  expect(sameNetworks(dir, whole)).toEqual(both);
  expect(readdirSync(dir, { recursive: true }).join()).not.toMatch(/partial|staged|lock|damaged/);
}, 300_000);

test('a second process is refused, and a signal saves first', async () => {
  const dir = scratch('stopped');
  const args = command(dir, 99_999);
  for (const [signal, code] of [
    ['SIGTERM', 143],
    ['SIGINT', 130],
  ] as const) {
    const [{ child, ended, until, output }, from] = [start(args), savedSteps(dir)];
    try {
      await until(() => /step \d/.test(output()));
      if (from === 0) {
        expect(await start(args).ended).toMatchObject({
          code: 1,
          stderr: expect.stringContaining(`in use by process ${child.pid} on`),
        });
      }
    } finally {
      child.kill(signal);
    }
    expect(await ended).toMatchObject({ code });
    expect(savedSteps(dir)).toBeGreaterThan(from);
    expect(readdirSync(dir).sort()).toEqual(['checkpoints', 'config.yaml']);
  }
});

test('a write that fails for lack of room leaves the last checkpoint whole', async () => {
  const dir = scratch('full');
  const args = [...command(dir, STEPS), 'checkpointSeconds=0'];
  const { child, ended, until } = start(args);
  await until(() => savedSteps(dir) > 2);
  child.kill('SIGTERM');
  await ended;
  const before = checkpointFiles(dir);
  // A limit on the size of files cuts a write short as a full disk does, and needs no privileges.
  const limited = ['-c', 'ulimit -f 16; exec "$@"', 'sh', process.execPath, CLI, ...args];
  expect(attempt('sh', limited)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(
      /error: Cannot write .*checkpoint\.0\.\d+\.pt: it would be larger/,
    ),
  });
  expect(checkpointFiles(dir)).toEqual(before);
  cli(...args, 'checkpointSeconds=30');
  expect(sameNetworks(dir, whole)).toEqual(both);
});
