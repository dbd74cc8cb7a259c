import { callback, object, optional } from './options.js';

/** How far a piece of long work has come. */
export interface Progress {
  /** The share that is done, from 0 to 1. */
  fraction: number;
}

/** What every long, asynchronous function accepts. */
export interface LongWorkOptions<P extends Progress = Progress> {
  /** Called after each unit of work. */
  onProgress?: (progress: P) => void;
  /** Stops the work: its promise then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** The rules of {@link LongWorkOptions}. */
export const longWorkRules = <P extends Progress = Progress>() => ({
  onProgress: optional(callback<(progress: P) => void>()),
  signal: optional(object<AbortSignal>()),
});

const LONGEST_BLOCK_MS = 30;
let lastBreak = 0;

/**
 * Lets timers, signals and rendering run now and then, and throws if `signal` is aborted.
 * Awaiting a CPU tensor only queues a microtask, which would keep all of those waiting.
 */
export async function breathe(signal?: AbortSignal): Promise<void> {
  if (performance.now() - lastBreak > LONGEST_BLOCK_MS) {
    await new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(resolve));
    lastBreak = performance.now();
  }
  signal?.throwIfAborted();
}

/** `map` for asynchronous work, one item after another, so that only one is in memory. */
export async function inTurn<T, R>(
  items: Iterable<T>,
  work: (item: T) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  for (const item of items) results.push(await work(item));
  return results;
}
