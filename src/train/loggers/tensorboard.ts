import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { checkValue } from '../../core/options.js';
import { encodeEventHeader, encodeScalars } from '../../formats/event-file.js';
import { started, startLogFile, text } from './log-file.js';
import { type Logger, metricEntries } from './logger.js';
import type { Outbox } from './outbox.js';

const OWNER = 'tensorBoardLogger';

const now = () => Date.now() / 1000;

/** TensorBoard reads files in the order of their names, so this sorts last whatever the clock says. */
async function nextFile(folder: string): Promise<string> {
  const names = await readdir(folder).catch(() => []);
  const times = names.map((name) => Number(/^events\.out\.tfevents\.(\d+)/.exec(name)?.[1] ?? 0));
  const time = times.reduce((latest, other) => Math.max(latest, other + 1), Math.floor(now()));
  return join(folder, `events.out.tfevents.${time}.physics-nemo`);
}

/**
 * Logs scalars to a new TensorBoard event file in `folder`. A resumed run marks what earlier files
 * hold after its checkpoint as void.
 */
export function tensorBoardLogger(folder: string): Logger {
  checkValue(OWNER, 'folder', folder, text());
  let file: Outbox<Uint8Array> | undefined;
  return {
    name: 'TensorBoard',
    async start({ step }) {
      file = await startLogFile(await nextFile(folder), encodeEventHeader(now(), step + 1));
    },
    log: (step, metrics) =>
      started(OWNER, file).add(encodeScalars(now(), step, metricEntries(metrics))),
    close: () => file?.close(),
  };
}
