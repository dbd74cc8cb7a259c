import * as tf from '@tensorflow/tfjs-core';
import { freeGradientsEarly } from './backward-pass.js';

/** Stock kernels whose gradients are written in terms of their output, with their inputs' names. */
const KERNELS = {
  Exp: ['x'],
  Sigmoid: ['x'],
  Tanh: ['x'],
  Softmax: ['logits'],
  Pow: ['a', 'b'],
};

/**
 * TensorFlow.js saves an op's output before it records the op, so a derivative of a derivative
 * treats that output as a constant, and is silently wrong. In such a pass, compute the output
 * again.
 */
function repairSecondDerivatives(): void {
  for (const [kernelName, names] of Object.entries(KERNELS)) {
    const stock = tf.getGradient(kernelName);
    if (!stock) continue;
    const gradFunc: tf.GradConfig['gradFunc'] = (dy, saved, attrs) => {
      const engine = tf.engine();
      const inputs = Object.fromEntries(names.map((name, i) => [name, saved[i]]));
      const y: tf.Tensor = engine.isTapeOn()
        ? engine.runKernel(kernelName, inputs, attrs)
        : saved[names.length];
      return stock.gradFunc(
        dy,
        [...(stock.inputsToSave ?? []).map((name) => inputs[name]), y],
        attrs,
      );
    };
    tf.registerGradient({ kernelName, inputsToSave: names, outputsToSave: [true], gradFunc });
  }
}

/** A split into one part gets its gradient bare, where the stock rule needs a list. */
function repairSingleParts(): void {
  for (const kernelName of ['Unpack', 'SplitV']) {
    const stock = tf.getGradient(kernelName);
    if (!stock) continue;
    const gradFunc: tf.GradConfig['gradFunc'] = (dy, ...rest) =>
      stock.gradFunc([dy].flat(), ...rest);
    tf.registerGradient({ ...stock, gradFunc });
  }
}

let repaired = false;

/** Mends those of TensorFlow.js's gradients that are wrong, throw or waste memory. */
export function repairGradients(): void {
  if (repaired) return;
  repaired = true;
  repairSecondDerivatives();
  repairSingleParts();
  freeGradientsEarly(tf.engine());
}
