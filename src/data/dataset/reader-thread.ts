// The thread that background.ts starts.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../core/errors.js';
import type { ReaderAnswer, ReaderJob } from './background.js';
import { openFields } from './dataset.js';

const opening = openFields(...(workerData as ReaderJob));
opening.catch(() => undefined);

async function answer(id: number, index: number): Promise<void> {
  try {
    const planes = await (await opening).read(index);
    const buffers = planes.map(({ buffer }) => buffer as ArrayBuffer);
    parentPort?.postMessage({ id, planes } satisfies ReaderAnswer, buffers);
  } catch (cause) {
    const error = { name: (cause as Error).name, message: messageOf(cause) };
    parentPort?.postMessage({ id, error } satisfies ReaderAnswer);
  }
}

parentPort?.on('message', ([id, index]: number[]) => void answer(id, index));
