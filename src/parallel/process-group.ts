import { DistributedError, show } from '../core/errors.js';

/**
 * Ranks that communicate. Every one of them must make the same calls in the same order, and each call
 * blocks until it is done. `DistributedManager` makes groups on MPI.
 */
export interface ProcessGroup {
  /** This process's place in the group, from 0. */
  readonly rank: number;
  readonly size: number;
  /** Replaces `values` by their sum, or their maximum, over the ranks. All get the same bits. */
  allReduce(values: Float32Array | Float64Array, operation?: 'sum' | 'max'): void;
  /** The values of every rank, one after another. `counts` has their lengths. */
  allGather(values: Float32Array, counts: readonly number[]): Float32Array;
  /** Sends consecutive parts of `values` to each rank, and gives the parts that come from each. */
  allToAll(
    values: Float32Array,
    sendCounts: readonly number[],
    receiveCounts: readonly number[],
  ): Float32Array;
  /** The bytes of rank `root`. What the others give is ignored. */
  broadcast(bytes: Uint8Array | undefined, root?: number): Uint8Array;
  /** Waits until every rank has called it. */
  barrier(): void;
}

/** A group, or the name of one. `undefined` is that of all ranks. */
export type GroupLike = ProcessGroup | string | undefined;

/** The group of a process that is alone. */
export const ALONE: ProcessGroup = {
  rank: 0,
  size: 1,
  allReduce: () => undefined,
  allGather: (values) => values.slice(),
  allToAll: (values) => values.slice(),
  broadcast: (bytes) => bytes ?? new Uint8Array(),
  barrier: () => undefined,
};

/** The groups of this process by name, and under `undefined` that of all ranks. The manager fills it. */
export const groups = /* @__PURE__ */ new Map<string | undefined, ProcessGroup>();

/** The group itself. Before the manager has started, a process is alone. */
export function groupOf(group?: GroupLike): ProcessGroup {
  if (typeof group === 'object') return group;
  const found = groups.get(group) ?? (group === undefined ? ALONE : undefined);
  if (found) return found;
  const names = [...groups.keys()].filter((name) => name !== undefined);
  throw new DistributedError(
    `There is no process group ${show(group)}. ` +
      (names.length > 0
        ? `The groups are: ${names.join(', ')}.`
        : 'Make it with DistributedManager.createProcessSubgroup.'),
  );
}

/** `total` items in `parts` shares, the first of which are larger by one if they must be. */
export const splitSizes = (total: number, parts: number) =>
  Array.from({ length: parts }, (_, i) => Math.floor(total / parts) + Number(i < total % parts));

/** The sum of the sizes before `index`, or of all. */
export const offsetOf = (sizes: readonly number[], index = sizes.length) =>
  sizes.slice(0, index).reduce((a, b) => a + b, 0);

/** One number from each rank. */
export function gatherNumbers(group: ProcessGroup, own: number): number[] {
  const all = new Float64Array(group.size);
  all[group.rank] = own;
  group.allReduce(all);
  return [...all];
}
