import { createHash, randomUUID } from 'node:crypto';
import { ArgumentError } from '../../core/errors.js';
import { object, optional, positive, resolveOptions } from '../../core/options.js';
import { watch } from './deadline.js';
import { started, text } from './log-file.js';
import { jsonNumber, type Logger, metricEntries, type RunStart, type RunStatus } from './logger.js';
import { MlflowClient, serverUrl } from './mlflow-client.js';
import { Outbox } from './outbox.js';

const OWNER = 'mlflowLogger';
const KEY_TAG = 'physics_nemo_ts_run_key';
const STATUSES = { finished: 'FINISHED', failed: 'FAILED', interrupted: 'KILLED' };
const PAUSE_MS = 1000;
// Under the 10 s that training waits, so that no request keeps the process alive after that.
const CLOSE_SECONDS = 9;
const [LONGEST_KEY, LONGEST_VALUE] = [250, 6000];
// MLflow takes 100, but also only 1 MB, which this many of the longest fit however they are escaped.
const PARAMETERS_PER_BATCH = 25;

/** The options of {@link mlflowLogger}. */
export interface MlflowLoggerOptions {
  /** The tracking server. */
  url: string;
  /** It is created if need be. Default: `physics-nemo`. */
  experiment?: string;
  /** Default: MLflow makes one up. */
  runName?: string;
  /** A resumed run continues the newest MLflow run with this key. Default: `runName`. */
  runKey?: string;
  /** The run's settings. MLflow keeps the first value that each one had. */
  parameters?: Readonly<Record<string, unknown>>;
  /** The longest wait for one request. Default: 30. */
  timeoutSeconds?: number;
}

interface Run {
  info?: { run_id?: string };
  data?: { params?: { key: string }[] };
}

const resolve = (options: MlflowLoggerOptions) =>
  resolveOptions<MlflowLoggerOptions, 'runName' | 'runKey'>(OWNER, options, {
    url: text(),
    experiment: [text(), 'physics-nemo'],
    runName: optional(text()),
    runKey: optional(text()),
    parameters: [object(), {}],
    timeoutSeconds: [positive(), 30],
  });

async function experimentId(client: MlflowClient, name: string): Promise<string> {
  type Identified = { experiment_id?: string };
  const path = `experiments/get-by-name?experiment_name=${encodeURIComponent(name)}`;
  const find = async () =>
    (await client.call<{ experiment: Identified }>(path, undefined, 'RESOURCE_DOES_NOT_EXIST'))
      .experiment?.experiment_id;
  const create = async () =>
    (await client.call<Identified>('experiments/create', { name }, 'RESOURCE_ALREADY_EXISTS'))
      .experiment_id;
  // Another process may create it between the first two requests.
  return client.required((await find()) ?? (await create()) ?? (await find()));
}

async function addParameters(client: MlflowClient, run: Run, parameters: object): Promise<void> {
  const known = new Set(run.data?.params?.map(({ key }) => key));
  const params = [];
  for (const [name, value] of Object.entries(parameters) as [string, unknown][]) {
    const key = name.replace(/[^\p{L}\d_. -]/gu, '_').slice(0, LONGEST_KEY);
    const shown = typeof value === 'string' ? value : JSON.stringify(value);
    if (shown === undefined || known.has(key)) continue;
    known.add(key);
    params.push({ key, value: [...shown].slice(0, LONGEST_VALUE).join('') });
  }
  while (params.length > 0) {
    const batch = params.splice(0, PARAMETERS_PER_BATCH);
    await client.call('runs/log-batch', { run_id: run.info?.run_id, params: batch });
  }
}

/** A function that finds or creates the run and gives its id. It is safe to repeat after a failure. */
function runOpener(client: MlflowClient, options: ReturnType<typeof resolve>, start: RunStart) {
  const { experiment, runName, runKey = runName ?? randomUUID(), parameters } = options;
  // Hashed, since MLflow's filters cannot quote every text.
  const key = createHash('sha256').update(runKey).digest('hex');
  const startTime = Date.now();
  // A new run looks too, for the one that a request with a lost reply may have created.
  const since = start.step > 0 ? '' : ` and attributes.start_time = ${startTime}`;
  return async () => {
    const id = await experimentId(client, experiment);
    const { runs } = await client.call<{ runs: Run[] }>('runs/search', {
      experiment_ids: [id],
      filter: `tags.${KEY_TAG} = '${key}'${since}`,
      order_by: ['attributes.start_time DESC'],
      max_results: 1,
    });
    const tags = [{ key: KEY_TAG, value: key }];
    const fresh = { experiment_id: id, run_name: runName, start_time: startTime, tags };
    const run = runs?.[0] ?? (await client.call<{ run: Run }>('runs/create', fresh)).run ?? {};
    const runId = client.required(run.info?.run_id);
    if (runs?.[0]) await client.call('runs/update', { run_id: runId, status: 'RUNNING' });
    await addParameters(client, run, { ...start.parameters, ...parameters });
    return runId;
  };
}

/**
 * Logs to an MLflow tracking server. Metrics wait in memory while it is down. Credentials come from
 * `MLFLOW_TRACKING_USERNAME` and `MLFLOW_TRACKING_PASSWORD`, or else `MLFLOW_TRACKING_TOKEN`.
 */
export function mlflowLogger(options: MlflowLoggerOptions): Logger {
  const resolved = resolve(options);
  // Not left to resolveOptions, whose message would show a password in the URL.
  if (!serverUrl().accepts(resolved.url)) {
    throw new ArgumentError(`${OWNER}: url must be ${serverUrl().expected}.`);
  }
  let session: { outbox: Outbox<object>; end: (status: RunStatus) => Promise<void> } | undefined;
  return {
    name: 'MLflow',
    start(run) {
      const client = new MlflowClient(resolved.url, resolved.timeoutSeconds);
      const open = runOpener(client, resolved, run);
      let id: string | undefined;
      const runId = async () => (id ??= await open());
      const outbox = new Outbox<object>(async (metrics) => {
        const body = { run_id: await runId(), metrics };
        if (metrics.length > 0) await client.call('runs/log-batch', body);
      }, PAUSE_MS);
      const finish = async (status: RunStatus) => {
        await outbox.close();
        const end = { status: STATUSES[status], end_time: Date.now() };
        await client.call('runs/update', { run_id: await runId(), ...end });
      };
      const end = (status: RunStatus) =>
        watch(finish(status), CLOSE_SECONDS, () => client.cancel());
      session = { outbox, end };
      outbox.add(); // The run shows before its first step ends.
    },
    log(step, metrics) {
      const timestamp = Date.now();
      const entries = metricEntries(metrics);
      started(OWNER, session).outbox.add(
        ...entries.map(([key, value]) => ({ key, value: jsonNumber(value), step, timestamp })),
      );
    },
    close: (status) => session?.end(status),
  };
}
