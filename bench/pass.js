import * as tf from '@tensorflow/tfjs';

/** Times one pass of a workload. Its `values` are the output, or the first parameter's gradient. */
export function runPass({ model, inputs }, gradients, columns) {
  model.train(gradients);
  const parameters = model.parameters();
  const forward = () =>
    columns ? model.forward(...inputs).mul(columns) : model.forward(...inputs);
  const start = performance.now();
  const result = tf.tidy(() => {
    if (!gradients) return forward();
    const { grads } = tf.variableGrads(() => forward().square().mean(), parameters);
    return grads[parameters[0].name];
  });
  // Outside `tidy`, which would search an array for tensors, element by element.
  const values = result.dataSync();
  result.dispose();
  return { milliseconds: performance.now() - start, values };
}
