import * as tf from '@tensorflow/tfjs-core';
import { currentRng, withRng } from './rng.js';
import { heldVariable } from './shares.js';

/**
 * Gradient checkpointing: computes `f(...inputs)` without keeping what lies between, and computes
 * it again in the backward pass, with the same random draws.
 *
 * @param f - may use no tensor that needs a gradient, but for its arguments and `parameters`
 * @param inputs - float32 tensors of any shapes
 * @param parameters - the variables that `f` uses
 *
 * @example
 * const y = checkpoint((h) => block.forward(h, embedding), [x], block.parameters());
 */
export function checkpoint(
  f: (...inputs: tf.Tensor[]) => tf.Tensor,
  inputs: readonly tf.Tensor[],
  parameters: readonly tf.Variable[] = [],
): tf.Tensor {
  if (!tf.engine().isTapeOn()) return tf.tidy(() => f(...inputs));
  const variables = parameters.map(heldVariable);
  const replay = currentRng().clone();
  const op = tf.customGrad((...args) => {
    (args.at(-1) as tf.GradSaveFunc)([...inputs]);
    const gradFunc = (dy: tf.Tensor, saved: tf.Tensor[]) => {
      const again = () => withRng(replay.clone(), () => f(...saved));
      const sources = [...saved, ...variables];
      return tf.tidy(() => {
        const { grads } = tf.engine().gradients(again, sources, dy, true);
        return sources.map((source, i) => grads[i] ?? tf.zerosLike(source));
      });
    };
    // Cloned, since an `f` that returns its argument would confuse the tape.
    return { value: tf.clone(f(...inputs)), gradFunc };
  });
  return op(...inputs, ...variables);
}
