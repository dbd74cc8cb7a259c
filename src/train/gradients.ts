import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../core/errors.js';
import { sumOfSquares } from '../ops/update.js';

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

  constructor(private readonly parameters: readonly tf.Variable[]) {}

  /** Adds the mean of `loss()`. */
  add(loss: () => tf.Tensor): void {
    const trainable = this.parameters.filter((parameter) => parameter.trainable);
    const plus = (total: tf.Tensor | undefined, term: tf.Tensor | undefined) =>
      total && term ? tf.add(total, term) : (total ?? term);
    const before = [this.loss, ...this.gradients];
    const after = tf.tidy(() => {
      const { value, grads } = differentiate(loss, trainable);
      const terms = [value, ...this.parameters.map((parameter) => grads[parameter.name])];
      return terms.map((term, i) => plus(before[i], term));
    });
    before.forEach((tensor, i) => tensor !== after[i] && tensor?.dispose());
    [this.loss, ...this.gradients] = after;
    this.batches++;
  }

  /** Works on the device, and reads nothing back. The tensors stay this object's. */
  summarise(clipNorm?: number): Summary {
    return (this.summary ??= tf.tidy(() => {
      const length = tf.sqrt(sumOfSquares(this.gradients.filter((x) => x !== undefined)));
      const [loss, norm] = [this.loss ?? 0, length].map((x) => tf.div(x, this.batches));
      const kept = clipNorm === undefined ? 1 : tf.div(clipNorm, tf.maximum(norm, clipNorm));
      const scale = tf.where(tf.isFinite(tf.add(loss, norm)), tf.div(kept, this.batches), 0);
      return { totals: tf.stack([loss, norm]), scale };
    }));
  }

  dispose(): void {
    for (const tensor of [this.loss, ...this.gradients]) tensor?.dispose();
    tf.dispose(this.summary);
  }
}

function differentiate(loss: () => tf.Tensor, parameters: tf.Variable[]) {
  try {
    return tf.variableGrads(() => {
      const values = loss();
      if (values instanceof tf.Tensor) return tf.mean(values);
      throw new ArgumentError(`train: loss must return a tensor, but gave ${show(values)}.`);
    }, parameters);
  } catch (error) {
    // TensorFlow.js frees the tape's tensors only after a pass that succeeds.
    for (const node of tf.engine().state.activeTape ?? []) tf.dispose(node.saved);
    throw error;
  }
}
