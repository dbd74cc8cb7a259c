// How the ranks of a job share the batches of `train`, and keep in step.
import * as tf from '@tensorflow/tfjs-core';
import { DistributedError, show } from '../core/errors.js';
import { decodeText, encodeText } from '../formats/bytes.js';
import type { Module } from '../nn/module.js';
import type { Rows } from '../ops/random.js';
import { valuesOf } from '../parallel/exchange.js';
import {
  ALONE,
  type GroupLike,
  groupOf,
  groups,
  offsetOf,
  type ProcessGroup,
  splitSizes,
} from '../parallel/process-group.js';
import { shardings } from '../parallel/sharding.js';
import { sharingOf } from '../parallel/shared.js';

/** The ranks that see different data: those given, or else those that the groups and models suggest. */
export function dataGroup(given: GroupLike, parameters: readonly tf.Variable[]): ProcessGroup {
  const isSplit = (x: tf.Variable) =>
    (shardings.get(x)?.acrossData ? 1 : ((shardings.get(x)?.group ?? sharingOf(x))?.size ?? 1)) > 1;
  const splitsModel =
    groups.has('model_parallel') || groups.has('spatial_parallel') || parameters.some(isSplit);
  const group = groupOf(given ?? groups.get('data_parallel') ?? (splitsModel ? ALONE : undefined));
  for (const parameter of parameters) {
    const sharding = shardings.get(parameter);
    if (sharding?.acrossData && sharding.group.size !== group.size)
      throw new DistributedError(
        `train: the model is fully sharded over ${sharding.group.size} ranks, but the data is split ` +
          `over ${group.size}. Give both the same group.`,
      );
    if (sharding && !sharding.acrossData && sharding.group === group && group.size > 1)
      throw new DistributedError(
        'train: the ranks that split the model must see the same data, but they split that too. ' +
          'Split the data over an orthogonal group.',
      );
  }
  return group;
}

/** This rank's rows of a batch of `total`, and what their mean counts in the mean of all. */
export function shareOf(group: ProcessGroup, total: number): { rows: Rows; weight: number } {
  const sizes = splitSizes(total, group.size);
  const [first, count] = [offsetOf(sizes, group.rank), sizes[group.rank]];
  // The others may need this rank inside the model, so it runs a row that counts for nothing.
  if (count === 0) return { rows: { first: 0, count: 1, total }, weight: 0 };
  return { rows: { first, count, total }, weight: count / total };
}

/** Rank 0's numbers, on every rank. */
export function ofFirstRank(...numbers: number[]): number[] {
  const world = groupOf();
  const values = Float64Array.from(numbers, (x) => (world.rank === 0 ? x : 0));
  world.allReduce(values);
  return [...values];
}

/** Whether something holds on any rank. */
export function onAnyRank(holds = false): boolean {
  const count = Float64Array.of(Number(holds));
  groupOf().allReduce(count);
  return count[0] > 0;
}

/** Gives every rank the weights and buffers of rank 0, but for those of which it holds only a part. */
export function copyFirstRank(models: readonly Module[]): void {
  const world = groupOf();
  if (world.size === 1) return;
  const entries = models
    .flatMap((model) => [...model.stateDict()])
    .filter(([, x]) => x.dtype === 'float32' && !shardings.has(x));
  const own = entries.map(([name, { shape }]) => `${name} ${show(shape)}`);
  const first = decodeText(world.broadcast(encodeText(own.join('\n'))));
  if (first !== own.join('\n')) {
    const theirs = first.split('\n');
    const at = [...own, undefined].findIndex((line, i) => line !== theirs[i]);
    throw new DistributedError(
      `train: every rank needs the same models, but rank ${world.rank} has ${own[at] ?? 'nothing'} ` +
        `where rank 0 has ${theirs[at] ?? 'nothing'}.`,
    );
  }
  for (const [, variable] of entries) {
    if (variable.size === 0) continue;
    const values = world.rank === 0 ? valuesOf(variable) : undefined;
    const { buffer } = world.broadcast(
      values && new Uint8Array(values.buffer, values.byteOffset, values.byteLength),
    );
    if (values) continue;
    tf.tidy(() => {
      (variable as tf.Variable).assign(tf.tensor(new Float32Array(buffer), variable.shape));
    });
  }
}
