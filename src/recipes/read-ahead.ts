import type { Rng } from '../ops/rng.js';

/** Batches that are loaded beyond the one that is asked for. */
const AHEAD = 2;

/** `load`, which then also starts on the next indices, so that they arrive while a step runs. */
export function readingAhead<T>(
  load: (index: number, rows: readonly number[]) => Promise<T>,
): (index: number, rng?: Rng, rows?: readonly number[]) => Promise<T> {
  let started = new Map<number, Promise<T>>();
  return (index, _rng, rows = []) => {
    const loads = Array.from(
      { length: AHEAD + 1 },
      (_, i) => started.get(index + i) ?? load(index + i, rows),
    );
    // A failure belongs to the step that needs that batch.
    for (const promise of loads) promise.catch(() => undefined);
    started = new Map(loads.slice(1).map((promise, i) => [index + 1 + i, promise]));
    return loads[0];
  };
}
