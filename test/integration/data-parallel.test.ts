import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loadModel } from '../../src/node.js';
import { range, ROOT, scratchFolder } from '../support/files.js';
import { launch, LAUNCHERS, onRanks } from '../support/mpi.js';
import { attempt, CLI, cli, run } from '../support/processes.js';
import { writeWeather } from '../support/weather.js';

const scratch = scratchFolder();

/** The largest difference, as a share of the largest expected value. */
function difference(found, expected) {
  expect(found.length).toBe(expected.length);
  const largest = (values) => values.reduce((most, x) => Math.max(most, Math.abs(x)), 0);
  return largest(expected.map((x, i) => x - found[i])) / largest(expected);
}

describe('train', () => {
  const trained = (ranks, ...args) =>
    JSON.parse(
      ranks > 1
        ? onRanks(ranks, 'training.js', args)
        : run(process.execPath, [join(ROOT, 'test/ranks/training.js'), ...args]),
    );
  let alone;
  beforeAll(() => void (alone = trained(1)));

  test.each([2, 3, 4])('on %d ranks matches one process', (ranks) => {
    const found = trained(ranks);
    for (const [way, parts] of Object.entries(alone))
      for (const [part, expected] of Object.entries(parts))
        expect([way, part, difference(found[way][part], expected)]).toEqual([
          way,
          part,
          expect.closeTo(0, 4),
        ]);
  });

  test('saves when one of 4 ranks aborts, and resumes on 1, 2 and 3', () => {
    trained(4, scratch('four'), '3');
    for (const ranks of [1, 2, 3]) {
      cpSync(scratch('four'), scratch(`on-${ranks}`), { recursive: true });
      const { weights } = trained(ranks, scratch(`on-${ranks}`));
      expect(difference(weights, alone.uneven.weights)).toBeLessThan(1e-4);
    }
  });
});

describe('downscale', () => {
  const data = scratch('weather.nc');
  const SMALL = 'factor=3 modelChannels=8 channelMult=1 batchSize=3 dropout=0.1 samplingSteps=2';
  const command = (dir, ...more) => [
    ...`downscale run --threads 1 --steps 40 --members 3 --window 6 loggers=jsonl ${SMALL}`.split(
      ' ',
    ),
    ...['--data', data, '--dir', dir, ...more],
  ];
  const scoresOf = (dir) => {
    const { rmse, crps, spreadSkill } = JSON.parse(readFileSync(`${dir}/scores.json`, 'utf8'))
      .variables.t2m;
    return [rmse, crps, spreadSkill];
  };
  async function expectAsAlone(dir) {
    const [found, expected] = [dir, scratch('alone')].map(scoresOf);
    expected.forEach((score, i) => expect(found[i] / score).toBeCloseTo(1, 4));
    const weights = [];
    for (const folder of [dir, scratch('alone')]) {
      const model = await loadModel(`${folder}/checkpoints/denoiser.mdlus`);
      weights.push([...model.stateDict().values()].flatMap((x) => [...x.dataSync()]));
      model.dispose();
    }
    expect(difference(weights[0], weights[1])).toBeLessThan(1e-4);
  }
  beforeAll(async () => {
    await writeWeather(data, { times: 30, lats: range(9, 50), lons: range(12) });
    cli(...command(scratch('alone')));
  });

  test('on 2 ranks gives the weights and scores of one process, and says all once', async () => {
    const dir = scratch('two');
    const { status, stdout, stderr } = launch(2, [CLI, ...command(dir)]);
    expect([status, stdout.match(/Report:/g)?.length, stderr]).toEqual([
      0,
      1,
      expect.not.stringMatching(/error/),
    ]);
    await expectAsAlone(dir);
    const [logged, expected] = [dir, scratch('alone')].map(
      (folder) => readFileSync(`${folder}/logs/flow.jsonl`, 'utf8').split('\n').length,
    );
    expect([logged, readdirSync(dir)]).toEqual([expected, readdirSync(scratch('alone'))]);
  });

  test('gives them too across two network namespaces, over TCP', async () => {
    const output = run(join(ROOT, 'test/ranks/two-hosts.sh'), [
      process.execPath,
      CLI,
      ...command(scratch('hosts')),
    ]);
    expect(Number(output.trim().split('\n').at(-1))).toBeGreaterThan(1e6);
    await expectAsAlone(scratch('hosts'));
  });

  test('ends when one rank is killed, and the rerun resumes', async () => {
    const dir = scratch('killed');
    const args = [CLI, ...command(dir, 'checkpointSeconds=0')];
    const [launcher, ...flags] = LAUNCHERS.openmpi(2);
    const job = spawn(launcher, [...flags, process.execPath, ...args], {
      stdio: 'ignore',
      timeout: 60_000,
    });
    const ended = once(job, 'close');
    const savedStep = () =>
      Math.max(
        0,
        ...(existsSync(`${dir}/checkpoints`) ? readdirSync(`${dir}/checkpoints`) : []).map((name) =>
          Number(/^checkpoint\.0\.(\d+)\.pt$/.exec(name)?.[1] ?? 0),
        ),
      );
    while (savedStep() < 5 && job.exitCode === null) await sleep(2);
    const ranks = readFileSync(`/proc/${job.pid}/task/${job.pid}/children`, 'utf8')
      .trim()
      .split(' ');
    process.kill(Number(ranks[1]), 'SIGKILL');
    expect([await ended, job.killed]).toEqual([[137, null], false]);
    const reached = savedStep();
    expect(reached).toBeLessThan(40);

    const log = `${dir}/logs/flow.jsonl`;
    const firstStep = () =>
      readFileSync(log, 'utf8')
        .split('\n')
        .find((line) => /"step": ?1\b/.test(line));
    const before = firstStep();
    expect(launch(2, args).status).toBe(0);
    // The line holds its time, so a run that started afresh would have written another.
    expect([typeof before, firstStep()]).toEqual(['string', before]);
    await expectAsAlone(dir);
  });

  test.each([
    ['--variables=rain', /error: .*rain/g],
    ['batchSize=0', /error: .*batchSize/g],
    ['--colour', /error: unknown option/g],
  ])('shows the fault in %s once, and leaves no folder', (word, message) => {
    const { status, stderr } = launch(2, [CLI, ...command(scratch('bad'), word)]);
    expect([status, stderr.match(message)?.length, existsSync(scratch('bad'))]).toEqual([
      1,
      1,
      false,
    ]);
  });

  test("refuses torchrun's ranks before it touches the folder", () => {
    const env = { ...process.env, WORLD_SIZE: '2', RANK: '0' };
    const { status, stderr } = attempt(process.execPath, [CLI, ...command(scratch('torch'))], {
      env,
    });
    expect([status, stderr, existsSync(scratch('torch'))]).toEqual([
      1,
      expect.stringMatching(/^error: WORLD_SIZE .*\n$/),
      false,
    ]);
  });
});
