// How the ranks of a job divide a recipe's work. All of them must make these calls, in the same order.
import { deserialize, serialize } from 'node:v8';
import { DistributedError, messageOf } from '../core/errors.js';
import { groupOf, offsetOf, splitSizes } from '../parallel/process-group.js';

/** Whether this is rank 0, or the only process. */
export const isFirstRank = () => groupOf().rank === 0;

/** The plain data that rank `root` gives. */
function sentBy<T>(root: number, value?: T): T {
  const world = groupOf();
  if (world.rank !== root) return deserialize(world.broadcast(undefined, root)) as T;
  if (world.size > 1) world.broadcast(serialize(value), root);
  return value as T;
}

/**
 * Has rank 0 do `work` while the others wait. All get its result, which must be plain data, or all fail.
 * The work itself must not need the others.
 */
export async function onFirstRank<T>(work: () => T | Promise<T>): Promise<T> {
  if (!isFirstRank()) {
    const outcome = sentBy<{ result: T } | { failure: string }>(0);
    if ('result' in outcome) return outcome.result;
    throw new DistributedError(`Rank 0 failed: ${outcome.failure}`);
  }
  let result: T;
  try {
    result = await work();
  } catch (error) {
    sentBy(0, { failure: messageOf(error) });
    throw error;
  }
  return sentBy(0, { result }).result;
}

/** Gives each rank's `work` its share of the items, which may be none. All get every result, in order. */
export async function splitOverRanks<T, R>(
  items: readonly T[],
  work: (own: T[]) => Promise<R[]>,
): Promise<R[]> {
  const { rank, size } = groupOf();
  const sizes = splitSizes(items.length, size);
  const own = await work(items.slice(offsetOf(sizes, rank), offsetOf(sizes, rank + 1)));
  return sizes.flatMap((count, root) => (count > 0 ? sentBy(root, own) : []));
}
