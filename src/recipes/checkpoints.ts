import { createHash, type Hash } from 'node:crypto';
import { checkpointStore } from '../train/checkpoint-folder.js';
import type { CheckpointStore } from '../train/training-options.js';
import type { Listeners } from './recipe.js';

/** Numbers count to float32's precision, since the last digits may differ between machines. */
function absorb(hash: Hash, value: unknown): void {
  if (value instanceof Float32Array) {
    // NaN has many bit patterns.
    hash.update(value.map((x) => (Number.isNaN(x) ? Infinity : x)));
  } else if (typeof value === 'object' && value !== null) {
    for (const item of Object.values(value)) absorb(hash.update('['), item);
    hash.update(']');
  } else hash.update(String(typeof value === 'number' ? Math.fround(value) : value));
}

/**
 * The checkpoints of one stage of a run.
 *
 * @param measured - what was measured from the data. If it has changed, resuming is refused.
 */
export function runCheckpoints(
  folder: string,
  { checkpointSeconds: everySeconds }: { checkpointSeconds: number },
  measured: unknown,
  { onNotice }: Listeners,
): CheckpointStore {
  const hash = createHash('sha256');
  absorb(hash, measured);
  return checkpointStore(folder, { everySeconds, onNotice }, hash.digest('hex').slice(0, 16));
}
