// Fully sharded data parallelism (Rajbhandari et al. 2020, stage 3).
import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, DistributedError, show } from '../core/errors.js';
import { isRecord, optional, resolveOptions, rule } from '../core/options.js';
import { Module } from '../nn/module.js';
import { reduceScattered, valuesOf, withGradient } from '../parallel/exchange.js';
import { gatherOnUse } from '../parallel/gather-on-use.js';
import {
  type GroupLike,
  groupOf,
  offsetOf,
  type ProcessGroup,
  splitSizes,
} from '../parallel/process-group.js';
import { sharingOf } from '../parallel/shared.js';
import { type Sharding, shardings } from '../parallel/sharding.js';
import { makeStandIn } from '../parallel/stand-ins.js';

/** Options of {@link fullyShard}. */
export interface FullyShardOptions {
  /** The ranks that share the parameters, each with its own data. Default: all ranks. */
  group?: GroupLike;
}

/** Whether all ranks give the same numbers. */
function agree(group: ProcessGroup, numbers: number[]): boolean {
  const most = Float64Array.from([...numbers, ...numbers.map((n) => -n)]);
  group.allReduce(most, 'max');
  return numbers.every((_, i) => most[i] === -most[numbers.length + i]);
}

/** Leaves this rank with its share of rank 0's values. `place` tells the parameter from the others. */
function shard(group: ProcessGroup, original: tf.Variable, name: string, place: number): void {
  const { shape, size } = original;
  const sizes = splitSizes(size, group.size);
  const [start, own] = [offsetOf(sizes, group.rank), sizes[group.rank]];
  // MPI would join the shares of different weights without a word.
  const meet = (direction: number) => {
    if (agree(group, [place, size, direction])) return;
    throw new DistributedError(
      `Rank ${group.rank} needs ${name}, but another rank needs something else. Every rank must ` +
        'run the same layers of a fully sharded model, in the same order.',
    );
  };
  const sharding: Sharding = {
    group,
    shape,
    acrossData: true,
    gather(part) {
      meet(1);
      return tf.tensor(group.allGather(valuesOf(part), sizes), shape);
    },
    part: (whole) => tf.tensor1d(valuesOf(whole).slice(start, start + own)),
  };
  const summedPart = (whole: tf.Tensor) => {
    meet(-1);
    return reduceScattered(group, tf.reshape(whole, [size]), 0, sizes);
  };
  // Each is the other's gradient.
  const gather = (part: tf.Tensor): tf.Tensor =>
    withGradient(part, (x) => sharding.gather(x), scatter);
  const scatter = (whole: tf.Tensor): tf.Tensor => withGradient(whole, summedPart, gather);

  const none = sizes.map(() => 0);
  const [values, sent] =
    group.rank === 0 ? [valuesOf(original), sizes] : [new Float32Array(), none];
  const received = group.allToAll(values, sent, none.with(0, own));
  const variable = tf.tidy(() => tf.variable(tf.tensor1d(received), original.trainable));
  shardings.set(variable, sharding);
  makeStandIn(original, { variable, whole: () => gather(variable) }, sharding);
}

/**
 * Spreads the parameters of `model` over the ranks, in place, starting from rank 0's values. Each of
 * `model.parameters()` is then this rank's flat share, so an `Adam` or `Ema` made afterwards holds
 * only its share too. Buffers stay whole. With one rank, nothing changes.
 *
 * A weight is gathered for the operation that uses it, and again in the backward pass. So every rank
 * must run the same layers in the same order, also to evaluate, or to read a layer's `weight`. A
 * share's gradient is that of the sum of every rank's loss.
 *
 * @example
 * const net = fullyShard(new FullyConnected({ inFeatures: 3, outFeatures: 1 }));
 * const optimizer = new Adam(net.parameters());
 * const loss = () => tf.div(meanError(net, ownBatch), worldSize);
 * tf.tidy(() => optimizer.step(tf.variableGrads(loss, net.parameters())));
 */
export function fullyShard<M extends Module>(model: M, options: FullyShardOptions = {}): M {
  if (!(model instanceof Module))
    throw new ArgumentError(`fullyShard: the model must be a Module, but is ${show(model)}.`);
  const isGroup = (x: unknown) => typeof x === 'string' || (isRecord(x) && 'allGather' in x);
  const checked = resolveOptions<FullyShardOptions, 'group'>('fullyShard', options, {
    group: optional(rule('a process group, or the name of one', isGroup)),
  });
  const group = groupOf(checked.group);
  if (group.size === 1) return model;
  const named = [...model.namedParameters()].filter(
    ([, x]) => x.dtype === 'float32' && !shardings.has(x),
  );
  const marked = named.find(([, x]) => sharingOf(x));
  if (marked)
    throw new ArgumentError(
      `fullyShard: ${marked[0]} is marked as shared, so its gradient would be summed twice. ` +
        'Call unmarkModuleAsShared first.',
    );
  if (
    !agree(group, [named.length]) ||
    !agree(
      group,
      named.map(([, { size }]) => size),
    )
  )
    throw new DistributedError(
      'fullyShard: the ranks have different models. Give all the same options.',
    );
  gatherOnUse();
  named.forEach(([name, parameter], place) => shard(group, parameter, name, place));
  return model;
}
