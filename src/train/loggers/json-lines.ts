import { existsSync } from 'node:fs';
import { FormatError, namingFile } from '../../core/errors.js';
import { readBytes } from '../../core/files.js';
import { checkValue, isRecord, object, resolveOptions } from '../../core/options.js';
import { decodeText, encodeText, joinBytes } from '../../formats/bytes.js';
import { checkVersion } from '../../formats/version.js';
import { started, startLogFile, text } from './log-file.js';
import { jsonNumber, type Logger, metricEntries } from './logger.js';
import type { Outbox } from './outbox.js';

const VERSION = 1;
const LINE_FEED = 10;
const OWNER = 'jsonLinesLogger';

/** The options of {@link jsonLinesLogger}. */
export interface JsonLinesLoggerOptions {
  /** The run's settings, for the first line. */
  parameters?: Readonly<Record<string, unknown>>;
}

const encodeLine = (content: object) => encodeText(`${JSON.stringify(content)}\n`);

function decodeLine(bytes: Uint8Array): Record<string, unknown> {
  try {
    const content: unknown = JSON.parse(decodeText(bytes));
    return isRecord(content) ? content : {};
  } catch {
    return {};
  }
}

/** The whole lines of a log, from after its first up to `lastStep`. */
function linesUpTo(log: Uint8Array, lastStep: number): Uint8Array {
  if (log.length === 0) return log;
  const start = log.indexOf(LINE_FEED) + 1;
  const { version, parameters } = decodeLine(log.subarray(0, start));
  if (version === undefined || parameters === undefined) {
    throw new FormatError('it is not a training log. Move it, or log to another file');
  }
  checkVersion(version, VERSION);
  let end = lastStep === 0 ? start : log.lastIndexOf(LINE_FEED) + 1;
  while (end > start) {
    const lineStart = log.lastIndexOf(LINE_FEED, end - 2) + 1;
    const { step } = decodeLine(log.subarray(lineStart, end));
    if (typeof step === 'number' && step <= lastStep) break;
    end = lineStart;
  }
  return log.subarray(start, end);
}

/**
 * Logs to a JSON Lines file: `{ version, parameters }`, then `{ step, time, ...metrics }` for each
 * step, then `{ status, time }`. A resumed run first drops the lines after its checkpoint.
 */
export function jsonLinesLogger(path: string, options: JsonLinesLoggerOptions = {}): Logger {
  checkValue(OWNER, 'path', path, text());
  const own = resolveOptions(OWNER, options, { parameters: [object(), {}] });
  let file: Outbox<Uint8Array> | undefined;
  return {
    name: 'JSON Lines',
    async start({ step, parameters }) {
      const before = existsSync(path) ? await readBytes(path) : new Uint8Array();
      const kept = await namingFile(path, () => linesUpTo(before, step));
      const first = { version: VERSION, parameters: { ...parameters, ...own.parameters } };
      file = await startLogFile(path, joinBytes([encodeLine(first), kept]));
    },
    log(step, metrics) {
      const values = metricEntries(metrics).map(([name, n]) => [name, jsonNumber(n)] as const);
      const line = encodeLine({ step, time: new Date(), ...Object.fromEntries(values) });
      started(OWNER, file).add(line);
    },
    async close(status) {
      try {
        file?.add(encodeLine({ status, time: new Date() }));
      } finally {
        await file?.close();
      }
    },
  };
}
