import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, messageOf, show } from '../core/errors.js';
import { sumOfSquares } from '../ops/update.js';
import { summedTogether } from '../parallel/buckets.js';
import { valuesOf } from '../parallel/exchange.js';
import { ALONE, groupOf, type ProcessGroup } from '../parallel/process-group.js';
import { shardings } from '../parallel/sharding.js';
import { sharingOf } from '../parallel/shared.js';

/** What the optimizer and the log need to know of a step's gradients. */
type Summary = {
  /** `[2]`: the mean loss, and the length of the mean gradient. */
  totals: tf.Tensor;
  /** The scalar that turns the sum into the clipped mean, or 0 if a total is not finite. */
  scale: tf.Tensor;
};

/** Adds up losses and their gradients over several batches. */
export class GradientSum {
  loss?: tf.Tensor;
  /** By the parameter's position; `undefined` where no loss has depended on it. */
  gradients: (tf.Tensor | undefined)[] = [];
  private batches = 0;
  private summary?: Summary;

  /** @param group - the ranks that add batches of their own */
  constructor(
    private readonly parameters: readonly tf.Variable[],
    private readonly group: ProcessGroup = ALONE,
  ) {}

  /** Adds the mean of `loss()`, times `weight`. The weights of the group's ranks add up to 1. */
  add(loss: () => tf.Tensor, weight = 1): void {
    const trainable = this.parameters.filter((parameter) => parameter.trainable);
    const plus = (total: tf.Tensor | undefined, term: tf.Tensor | undefined) =>
      total && term ? tf.add(total, term) : (total ?? term);
    const before = [this.loss, ...this.gradients];
    const after = tf.tidy(() => {
      const { value, grads } = differentiate(loss, weight, trainable);
      const terms = [value, ...this.parameters.map((parameter) => grads[parameter.name])];
      return terms.map((term, i) => plus(before[i], term));
    });
    before.forEach((tensor, i) => tensor !== after[i] && tensor?.dispose());
    [this.loss, ...this.gradients] = after;
    this.batches++;
  }

  /**
   * Ends the sum. In one process it works on the device, and reads nothing back. Otherwise all ranks call
   * it, and get the same. The tensors stay this object's.
   */
  summarise(clipNorm?: number): Summary {
    if (this.summary) return this.summary;
    if (this.group.size > 1) this.sumOverRanks();
    return (this.summary = tf.tidy(() => {
      const [total, squares] =
        groupOf().size > 1 ? this.agreedTotals() : [this.loss ?? 0, this.squaresOf(() => true)];
      const [loss, norm] = [total, tf.sqrt(squares)].map((x) => tf.div(x, this.batches));
      const kept = clipNorm === undefined ? 1 : tf.div(clipNorm, tf.maximum(norm, clipNorm));
      const scale = tf.where(tf.isFinite(tf.add(loss, norm)), tf.div(kept, this.batches), 0);
      return { totals: tf.stack([loss, norm]), scale };
    }));
  }

  dispose(): void {
    for (const tensor of [this.loss, ...this.gradients]) tensor?.dispose();
    tf.dispose(this.summary);
  }

  private sumOverRanks(): void {
    const { parameters, gradients, group } = this;
    // The backward pass has summed the others.
    const places = [...parameters.keys()].filter(
      (i) =>
        !shardings.get(parameters[i])?.acrossData &&
        ![group, groupOf()].some((over) => over === sharingOf(parameters[i])),
    );
    const own = places.map((i) => gradients[i]);
    const sums = summedTogether(
      group,
      own,
      places.map((i) => parameters[i].shape),
    );
    for (const gradient of own) gradient?.dispose();
    places.forEach((i, k) => (gradients[i] = sums[k]));
  }

  private squaresOf(chosen: (parameter: tf.Variable) => boolean): tf.Tensor {
    const some = this.gradients.flatMap((x, i) =>
      x?.size && chosen(this.parameters[i]) ? [x] : [],
    );
    return some.length > 0 ? sumOfSquares(some) : tf.scalar(0);
  }

  /** The loss and the squared length of the whole gradient, with the same bits on every rank. */
  private agreedTotals(): [loss: number, squares: number] {
    const spreadOver = (parameter: tf.Variable) => shardings.get(parameter)?.group ?? ALONE;
    const world = groupOf();
    // Each part of a sum over a group is held by `world.size / group.size` ranks.
    const totals = Float64Array.of(this.loss ? valuesOf(this.loss)[0] * this.group.size : 0, 0);
    for (const group of new Set(this.parameters.map(spreadOver)))
      totals[1] += valuesOf(this.squaresOf((x) => spreadOver(x) === group))[0] * group.size;
    world.allReduce(totals);
    return [totals[0] / world.size, totals[1] / world.size];
  }
}

function differentiate(loss: () => tf.Tensor, weight: number, parameters: tf.Variable[]) {
  try {
    return tf.variableGrads(() => {
      const values = loss();
      if (values instanceof tf.Tensor)
        return weight === 1 ? tf.mean(values) : tf.mul<tf.Scalar>(tf.mean(values), weight);
      throw new ArgumentError(`train: loss must return a tensor, but gave ${show(values)}.`);
    }, parameters);
  } catch (error) {
    // TensorFlow.js frees the tape's tensors only after a pass that succeeds.
    for (const node of tf.engine().state.activeTape ?? []) tf.dispose(node.saved);
    if (!messageOf(error).startsWith('Cannot find a connection')) throw error;
    throw new ArgumentError(
      'train: the loss does not depend on any parameter of models. Call their forward inside it.',
      { cause: error },
    );
  }
}
