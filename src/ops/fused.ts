import * as tf from '@tensorflow/tfjs-core';
import type { FusedKernels, FusedName } from '../backend/fused-kernels.js';

type Inputs<Name extends FusedName> = FusedKernels<tf.Tensor>[Name][0];

/** The attributes of a fused kernel. */
export type Attrs<Name extends FusedName> = FusedKernels<tf.Tensor>[Name][1];

/** For each input of an op, a function that gives its gradient. */
export type Gradients = Record<string, () => tf.Tensor>;

/** How to differentiate a fused kernel. */
export interface GradientRule<A> {
  /** The inputs that `backward` needs. */
  inputs: string[];
  /** Which outputs it needs, after those inputs. */
  outputs?: boolean[];
  /** Unless {@link isHigherOrder}, the functions that it returns run in one scope, and may share work. */
  backward(dy: tf.Tensor, saved: tf.Tensor[], attrs: A): Gradients;
}

/** Whether the current backend has this fused kernel. */
export const hasKernel = (name: FusedName) => tf.getKernel(name, tf.getBackend()) !== undefined;

/** Within a backward pass: whether that pass is itself being differentiated. */
export const isHigherOrder = () => tf.engine().state.gradientDepth > 0;

function register<A>(kernelName: string, rule: GradientRule<A>): void {
  tf.registerGradient({
    kernelName,
    inputsToSave: rule.inputs,
    outputsToSave: rule.outputs,
    gradFunc: (dy, saved, attrs) =>
      rule.backward(Array.isArray(dy) ? dy[0] : dy, saved, attrs as A),
  });
}

/** Runs a fused kernel. Its gradient is registered on first use, since importing has no effects. */
export function runKernel<
  Name extends FusedName,
  Result extends tf.Tensor | tf.Tensor[] = tf.Tensor,
>(
  name: Name,
  inputs: Inputs<Name>,
  attrs: Attrs<Name>,
  gradient?: GradientRule<Attrs<Name>>,
): Result {
  if (gradient && !tf.getGradient(name)) register(name, gradient);
  return tf.engine().runKernel(name, inputs as tf.NamedTensorMap, attrs as tf.NamedAttrMap);
}

/** Gradients through an op's composition of stock ops. Unlike a kernel's, they have gradients. */
export function composedGradients<Name extends string>(
  compose: (inputs: Record<Name, tf.Tensor>) => tf.Tensor,
  inputs: Record<Name, tf.Tensor>,
  dy: tf.Tensor,
): Gradients {
  const entries = Object.entries<tf.Tensor>(inputs).map(([name, value]) => {
    const gradient = tf.grad((input) => compose({ ...inputs, [name]: input }));
    return [name, () => gradient(value, dy)] as const;
  });
  return Object.fromEntries(entries);
}

/** Gradients that one kernel has computed together. */
export function readyGradients(names: string[], gradients: tf.Tensor[]): Gradients {
  return Object.fromEntries(names.map((name, i) => [name, () => gradients[i]]));
}
