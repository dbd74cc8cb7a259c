// Reading in a thread of its own, so that it overlaps training.
import { Worker } from 'node:worker_threads';
import * as errors from '../../core/errors.js';
import { nodeRequire } from '../../backend/node-runtime.js';
import type { FieldSeries } from '../field-series.js';
import { type FieldOptions, openFields } from './dataset.js';
import { absolute, type DatasetSource } from './file-names.js';

/** What the thread starts with. */
export type ReaderJob = Parameters<typeof openFields>;

/** Its answer to a request `[id, index]`. */
export type ReaderAnswer = { id: number } & (
  { planes: Float32Array[] } | { error: { name: string; message: string } }
);

function startReader(job: ReaderJob): Worker | undefined {
  try {
    return new Worker(nodeRequire()?.resolve('#reader') ?? '', { workerData: job, execArgv: [] });
  } catch {
    // A bundle has no such file.
    return undefined;
  }
}

function inThread(series: FieldSeries, worker: Worker): FieldSeries {
  const waiting = new Map<number, [(planes: Float32Array[]) => void, (error: Error) => void]>();
  let [requests, failure]: [number, Error?] = [0];
  worker.unref();
  worker.on('message', (answer: ReaderAnswer) => {
    const [resolve, reject] = waiting.get(answer.id) ?? [];
    waiting.delete(answer.id);
    if (waiting.size === 0) worker.unref();
    if ('planes' in answer) return resolve?.(answer.planes);
    const Kind = answer.error.name === 'FormatError' ? errors.FormatError : errors.DataError;
    reject?.(new Kind(answer.error.message));
  });
  worker.on('error', (error) => {
    failure = new errors.DataError(`Cannot read ${series.path}: ${errors.messageOf(error)}.`);
    for (const [, reject] of waiting.values()) reject(failure);
  });
  return {
    ...series,
    read: (index) =>
      new Promise((resolve, reject) => {
        if (failure) return reject(failure);
        waiting.set(++requests, [resolve, reject]);
        worker.ref();
        worker.postMessage([requests, index]);
      }),
    close() {
      failure ??= new errors.DataError(`${series.path} is closed.`);
      void worker.terminate();
      series.close();
    },
  };
}

/** Opens fields to train on. Those that do not fit in the cache are read by another thread. */
export async function streamFields(
  source: DatasetSource,
  names: readonly string[] | undefined,
  options: Required<FieldOptions>,
): Promise<FieldSeries> {
  const series = await openFields(source, names, options);
  const { channels, grid, time } = series;
  const megabytes = (4 * channels.length * grid.lat.length * time.values.length) / 2 ** 20;
  const worker =
    megabytes > options.cacheMegabytes && startReader([absolute(source), names, options]);
  return worker ? inThread(series, worker) : series;
}
