import * as tf from '@tensorflow/tfjs-core';

/**
 * Passes `start` through the layers, and frees each result once the next exists, so that memory does
 * not grow with depth. A backward pass keeps its own references. `start` stays the caller's.
 */
export function chain<Layer, State extends tf.TensorContainer>(
  layers: readonly Layer[],
  start: State,
  apply: (layer: Layer, state: State) => State,
): State {
  const tensorsIn = (state: State) => tf.tensor_util.getTensorsInContainer(state);
  return layers.reduce((state, layer) => {
    const next = tf.tidy(() => apply(layer, state));
    const needed = [...tensorsIn(start), ...tensorsIn(next)];
    for (const tensor of tensorsIn(state)) if (!needed.includes(tensor)) tensor.dispose();
    return next;
  }, start);
}
