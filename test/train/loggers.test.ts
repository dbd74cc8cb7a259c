import { once } from 'node:events';
import { appendFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { jest } from '@jest/globals';
import { z } from 'zod';
import { loggersFor, loggingShape } from '../../src/recipes/logging.js';
import { parseSettings } from '../../src/recipes/settings-file.js';
import { jsonLinesLogger } from '../../src/train/loggers/json-lines.js';
import { LoggerSet } from '../../src/train/loggers/logger-set.js';
import { mlflowLogger } from '../../src/train/loggers/mlflow.js';
import { fixture, range, scratchFolder } from '../support/files.js';

const scratch = scratchFolder();

function begin(loggers, step = 0) {
  const notices = [];
  const set = new LoggerSet(loggers, (notice) => notices.push(notice));
  set.start({ step });
  return { set, notices };
}

async function session(loggers, from, to, status = 'finished') {
  const { set, notices } = begin(loggers, from);
  for (const step of range(to - from, from + 1)) set.log(step, { loss: step });
  await set.close(status);
  return notices;
}

describe('LoggerSet', () => {
  afterEach(() => jest.useRealTimers());
  const fail = () => {
    throw new Error('broken');
  };

  test('reports each failing logger once, and serves the others in order', async () => {
    const calls = [];
    const note = async (first) => void calls.push(first);
    const notices = await session(
      [
        { log: fail },
        { name: 'late', log: async () => fail(), close: fail },
        { start: fail, log: note, close: note },
        { start: note, log: note, close: note },
      ],
      2,
      4,
    );
    expect(calls).toEqual([{ step: 2 }, 3, 4, 'finished']);
    expect(notices.sort()).toEqual(
      ['Logger 1', 'Logger 3', 'The late logger'].map(
        (name) => `${name} failed: broken. Training is not affected.`,
      ),
    );
  });

  test.each([
    [3, /has not answered|did not finish/],
    [10_001, /10000 steps behind/],
  ])('gives up on a logger that hangs for %d steps', async (steps, message) => {
    jest.useFakeTimers();
    const notices = session([{ log: () => new Promise(() => {}) }], 0, steps);
    await jest.advanceTimersByTimeAsync(10_000);
    expect(await notices).toEqual([expect.stringMatching(message)]);
    expect(jest.getTimerCount()).toBe(0);
  });

  test('survives a listener that throws', async () => {
    const set = new LoggerSet([{ log: fail }], fail);
    set.log(1, {});
    await expect(set.close('failed')).resolves.toBeUndefined();
  });
});

describe('jsonLinesLogger', () => {
  const lines = (path) =>
    readFileSync(path, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));

  test('resumes a released log, without its later steps and torn line', async () => {
    const path = scratch('old.jsonl');
    cpSync(fixture('released/0.1/log.jsonl'), path);
    appendFileSync(path, '{"step":1');
    const { set, notices } = begin([jsonLinesLogger(path, { parameters: { lr: 2 } })], 2);
    set.log(3, { loss: NaN, gradientNorm: Infinity, validationLoss: undefined });
    await set.close('interrupted');
    expect(notices).toEqual([]);
    expect(lines(path)).toMatchObject([
      { version: 1, parameters: { lr: 2 } },
      { step: 1, loss: 1 },
      { step: 2, loss: 0.5 },
      { step: 3, loss: 'NaN', gradientNorm: 'Infinity' },
      { status: 'interrupted' },
    ]);
  });

  test.each([
    ['notes', /not a training log/],
    ['{"version":2,"parameters":{}}\n', /upgrade/],
  ])('leaves %j alone', async (text, message) => {
    writeFileSync(scratch('other'), text);
    const notices = await session([jsonLinesLogger(scratch('other'))], 0, 1);
    expect(notices).toEqual([expect.stringMatching(message)]);
    expect(readFileSync(scratch('other'), 'utf8')).toBe(text);
  });

  test('is set up from settings, and writes every step of a long run', async () => {
    const schema = z.object(loggingShape());
    const from = (raw) =>
      loggersFor({ ...parseSettings(schema, raw), lr: 1 }, scratch('run'), 'net');
    expect([from({}), from({ loggers: '' })]).toEqual([[], []]);
    expect(() => from({ loggers: 'mlflow' })).toThrow(/mlflowUrl/);
    expect(() => from({ loggers: 'wandb' })).toThrow(/any of "jsonl"/);
    expect(() => from({ mlflowUrl: 'http://me:secret@127.0.0.1' })).toThrow('"http://***@127');
    expect(await session(from({ loggers: 'jsonl,jsonl' }), 0, 1500)).toEqual([]);
    const [first, ...others] = lines(scratch('run/logs/net.jsonl'));
    expect(first).toEqual({ version: 1, parameters: { lr: 1 } });
    expect(others.map(({ step }) => step)).toEqual([...range(1500, 1), undefined]);
  });
});

describe('mlflowLogger', () => {
  let server;
  afterEach(() => {
    delete process.env.MLFLOW_TRACKING_TOKEN;
    server?.close().closeAllConnections();
  });

  /** A server on which `trouble` may take a request over, by returning something. */
  async function serve(trouble) {
    const taken = [];
    server = createServer(async (request, response) => {
      const body = JSON.parse(Buffer.concat(await request.toArray()).toString() || '{}');
      if (trouble(request, response, body)) return;
      taken.push(body);
      const run = { info: { run_id: 'r' } };
      response.end(JSON.stringify({ experiment: { experiment_id: '1' }, run }));
    }).listen(0, '127.0.0.1');
    await once(server, 'listening');
    return { url: `http://127.0.0.1:${server.address().port}`, taken };
  }

  test('sends what gathered in an outage, while the run goes on', async () => {
    let [down, recovered] = [true, undefined];
    const back = new Promise((resolve) => (recovered = resolve));
    const { url, taken } = await serve((request, _, { metrics }) => {
      if (metrics && down) return ((down = false), request.socket.destroy());
      if (metrics) recovered();
    });
    const { set, notices } = begin([mlflowLogger({ url })]);
    for (const step of range(1500, 1)) set.log(step, { loss: step });
    await back;
    set.log(1501, { loss: 0 });
    await set.close('finished');
    const batches = taken.filter(({ metrics }) => metrics).map(({ metrics }) => metrics);
    expect(batches.flat().map(({ step }) => step)).toEqual(range(1501, 1));
    expect(Math.max(...batches.map(({ length }) => length))).toBe(1000);
    expect(taken.at(-1).status).toBe('FINISHED');
    expect(notices).toEqual([expect.stringMatching(/MLflow.*cannot be reached/)]);
  });

  const echo = ({ headers }) => JSON.stringify({ message: headers.authorization });
  test.each([
    [/no answer in 0.05 s/, () => true, 0.05],
    [/400: Bearer \*\*\*\./, (request, response) => response.writeHead(400).end(echo(request)), 30],
    [/401: check MLFLOW_/, (_, response) => response.writeHead(401).end(), 30],
    [/redirects/, (_, response) => response.writeHead(307, { location: '/a' }).end(), 30],
    [/not look like an MLflow/, (_, response) => response.end('<html>'), 30],
  ])('reports %s', async (message, trouble, timeoutSeconds) => {
    process.env.MLFLOW_TRACKING_TOKEN = 'secret';
    const { url } = await serve(trouble);
    const notices = await session([mlflowLogger({ url, timeoutSeconds })], 0, 2);
    expect(notices).toEqual([expect.stringMatching(message)]);
  });

  test('refuses a password in the URL, without showing it', () =>
    expect(() => mlflowLogger({ url: 'http://me:secret@127.0.0.1' })).toThrow(
      /^(?!.*secret).*url must be/,
    ));
});
