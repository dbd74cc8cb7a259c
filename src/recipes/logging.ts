import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { z } from 'zod';
import { ArgumentError } from '../core/errors.js';
import { readBytes, writeAtomically } from '../core/files.js';
import { decodeText } from '../formats/bytes.js';
import { withoutSecrets } from '../formats/zarr-store.js';
import { jsonLinesLogger } from '../train/loggers/json-lines.js';
import type { Logger } from '../train/loggers/logger.js';
import { mlflowLogger, type MlflowLoggerOptions } from '../train/loggers/mlflow.js';
import { tensorBoardLogger } from '../train/loggers/tensorboard.js';
import * as is from './setting-types.js';

const LOGGERS = ['jsonl', 'tensorboard', 'mlflow'] as const;

/** The settings of logging that every recipe has. */
export interface LoggingSettings {
  /** Where to log each training step. Default: nowhere. */
  loggers?: readonly (typeof LOGGERS)[number][];
  /** The tracking server, which the `mlflow` logger needs. */
  mlflowUrl?: string;
  /** Default: `physics-nemo`. */
  mlflowExperiment?: string;
}

/** Their types, to spread into a recipe's schema. They may all change in the course of a run. */
export const loggingShape = () =>
  ({
    loggers: is.someOf(LOGGERS).optional(),
    mlflowUrl: is.serverUrl().optional(),
    mlflowExperiment: is.label().optional(),
  }) satisfies Record<keyof LoggingSettings, z.ZodType>;

/** Throws if the settings do not go together. */
export function checkLogging({ loggers, mlflowUrl }: LoggingSettings): void {
  if (!loggers?.includes('mlflow') || mlflowUrl !== undefined) return;
  throw new ArgumentError('The mlflow logger needs a server: give its address as mlflowUrl.');
}

/** Keeps the run's key in a file. A path would not do: folders move, and two machines share one. */
function keyedMlflowLogger(keyFile: string, options: MlflowLoggerOptions): Logger {
  let inner: Logger | undefined;
  return {
    name: 'MLflow',
    async start(run) {
      if (!existsSync(keyFile)) await writeAtomically(keyFile, randomUUID());
      inner = mlflowLogger({ ...options, runKey: decodeText(await readBytes(keyFile)) });
      await inner.start?.(run);
    },
    log: (step, metrics) => inner?.log(step, metrics),
    close: (status) => inner?.close?.(status),
  };
}

/** The loggers of one stage of training, which write under `logs/` in the run's folder. */
export function loggersFor(
  settings: LoggingSettings,
  folderPath: string,
  stageName: string,
): Logger[] {
  checkLogging(settings);
  const { loggers, mlflowUrl: url = '', mlflowExperiment: experiment, ...rest } = settings;
  const shown = (value: unknown): unknown =>
    Array.isArray(value)
      ? value.map(shown)
      : typeof value === 'string'
        ? withoutSecrets(value)
        : value;
  const parameters = Object.fromEntries(
    Object.entries(rest).map(([name, value]) => [name, shown(value)]),
  );
  const folder = resolve(folderPath);
  const [logs, runName] = [join(folder, 'logs'), `${basename(folder)}/${stageName}`];
  const makers = {
    jsonl: () => jsonLinesLogger(join(logs, `${stageName}.jsonl`), { parameters }),
    tensorboard: () => tensorBoardLogger(join(logs, stageName)),
    mlflow: () =>
      keyedMlflowLogger(join(logs, `${stageName}.mlflow-key`), {
        url,
        experiment,
        runName,
        parameters,
      }),
  };
  return [...new Set(loggers)].map((name) => makers[name]());
}
