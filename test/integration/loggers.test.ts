import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { renameSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { loggersFor } from '../../src/recipes/logging.js';
import { LoggerSet } from '../../src/train/loggers/logger-set.js';
import { peerPython } from '../peers/locations.js';
import { range, scratchFolder } from '../support/files.js';
import { peer } from '../support/processes.js';

const scratch = scratchFolder();

async function session(settings, dir, from, to, status, metrics) {
  const notices = [];
  const set = new LoggerSet(loggersFor(settings, scratch(dir), 'model'), (n) => notices.push(n));
  set.start({ step: from });
  for (const step of range(to - from, from + 1)) set.log(step, metrics(step));
  await set.close(status);
  expect(notices).toEqual([]);
}

test('TensorBoard reads a resumed run, without the steps after its checkpoint', async () => {
  const settings = { loggers: ['tensorboard'] };
  await session(settings, 'board', 0, 300, 'failed', (step) => ({ loss: step + 0.5 }));
  await session(settings, 'board', 200, 250, 'finished', (step) => ({
    loss: -step - 0.25,
    validationLoss: { 249: NaN, 250: Infinity }[step],
  }));
  const scalars = {
    loss: range(250, 1).map((step) => [step, String(step <= 200 ? step + 0.5 : -step - 0.25)]),
    validationLoss: [
      [249, 'nan'],
      [250, 'inf'],
    ],
  };
  expect(peer('read_events.py', scratch('board/logs/model'))).toEqual([scalars, scalars]);
});

describe('a real MLflow server', () => {
  let server, url;
  const get = async (path, body?) => {
    const post = { method: 'POST', headers: { 'Content-Type': 'application/json' } };
    const options = body && { ...post, body: JSON.stringify(body) };
    return (await fetch(`${url}/api/2.0/mlflow/${path}`, options)).json();
  };

  beforeAll(async () => {
    const probe = createServer().listen(0, '127.0.0.1');
    await once(probe, 'listening');
    const { port } = probe.address();
    await once(probe.close(), 'close');
    url = `http://127.0.0.1:${port}`;
    const { python, env } = peerPython();
    const flags = `--host 127.0.0.1 --port ${port} --workers 1 --backend-store-uri sqlite:///runs.db`;
    server = spawn(python, ['-m', 'mlflow', 'server', ...flags.split(' ')], {
      cwd: scratch(),
      env: {
        ...env,
        MLFLOW_DISABLE_TELEMETRY: 'true',
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false',
      },
      detached: true, // a group of its own, so that its worker can be ended with it
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let output = '';
    server.stderr.on('data', (text) => (output += text));
    while (!(await get('experiments/get?experiment_id=0').catch(() => false))) {
      if (server.exitCode !== null) throw new Error(`mlflow server ended:\n${output}`);
      await sleep(200);
    }
  }, 180_000);

  afterAll(async () => {
    if (server?.exitCode !== null) return;
    process.kill(-server.pid, 'SIGKILL');
    await once(server, 'exit');
  });

  test('shows one run across a resume, and another for a fresh start', async () => {
    const name = "Zoë's runs & more";
    const many = Object.fromEntries(range(120).map((i) => [`p${i}`, i]));
    const settings = { loggers: ['mlflow'], mlflowUrl: `${url}/`, mlflowExperiment: name };
    const parameters = { ...many, lr: 5e-4, variables: ['t2m'], long: 'x'.repeat(7000) };
    const metrics = (step) => ({
      loss: 1 / step,
      learningRate: 0.5,
      gradientNorm: { 7: NaN, 8: Infinity }[step] ?? 2,
    });
    await session({ ...settings, ...parameters }, 'first', 0, 400, 'interrupted', metrics);
    const { experiment } = await get(
      `experiments/get-by-name?experiment_name=${encodeURIComponent(name)}`,
    );
    const runs = async () =>
      (await get('runs/search', { experiment_ids: [experiment.experiment_id] })).runs;
    expect(await runs()).toMatchObject([{ info: { status: 'KILLED', run_name: 'first/model' } }]);

    renameSync(scratch('first'), scratch('moved'));
    await session({ ...settings, lr: 1, threads: 2 }, 'moved', 400, 410, 'finished', metrics);
    const [run, ...others] = await runs();
    expect([run.info.status, others]).toEqual(['FINISHED', []]);
    expect(Object.fromEntries(run.data.params.map(({ key, value }) => [key, value]))).toMatchObject(
      {
        lr: '0.0005',
        variables: '["t2m"]',
        threads: '2',
        p119: '119',
        long: 'x'.repeat(6000),
      },
    );
    const history = async (key) =>
      (
        await get(`metrics/get-history?run_id=${run.info.run_id}&metric_key=${key}&max_results=999`)
      ).metrics
        .map(({ step, value }) => [step, value])
        .sort(([a], [b]) => a - b);
    expect(await history('loss')).toEqual(range(410, 1).map((step) => [step, 1 / step]));
    expect((await history('gradientNorm'))[6]).toEqual([7, 'NaN']);

    await session(settings, 'moved', 0, 1, 'failed', metrics);
    expect((await runs()).map(({ info }) => info.status)).toEqual(['FAILED', 'FINISHED']);
  }, 60_000);
});
