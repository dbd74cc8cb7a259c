import * as tf from '@tensorflow/tfjs-core';
import { ACTIVATIONS, type FusedActivation } from '../backend/fused-kernels.js';
import { checkValue, oneOf, rule } from '../core/options.js';
import { activate, softShrink } from '../ops/activation.js';
import { Module } from './module.js';

/** Any function of a tensor that keeps its shape. */
export type ActivationFunction = (x: tf.Tensor) => tf.Tensor;

const below = (x: tf.Tensor) => tf.sub(x, tf.relu(x));
const leaky = (x: tf.Tensor, slope: number | tf.Tensor) =>
  tf.add(tf.relu(x), tf.mul(below(x), slope));
/** min(x, cap), in ops that have second derivatives. */
const capped = (x: tf.Tensor, cap: number | tf.Tensor) => tf.sub(x, tf.relu(tf.sub(x, cap)));
const [SELU_SCALE, SELU_ALPHA] = [1.0507009873554805, 1.6732632423543772];

/** The second argument is the activation's own variable, where it has one. */
const FUNCTIONS = {
  identity: (x) => tf.clone(x),
  relu: (x) => activate(x, 'relu'),
  // PhysicsNeMo's slope here is 0.1, not PyTorch's 0.01.
  leaky_relu: (x) => leaky(x, 0.1),
  prelu: (x, weight) => leaky(x, weight),
  relu6: (x) => tf.clipByValue(x, 0, 6),
  elu: (x) => activate(x, 'elu'),
  celu: (x) => activate(x, 'elu'),
  selu: (x) => tf.mul(tf.add(tf.relu(x), tf.mul(tf.expm1(below(x)), SELU_ALPHA)), SELU_SCALE),
  silu: (x) => activate(x, 'silu'),
  gelu: (x) => activate(x, 'gelu'),
  sigmoid: (x) => activate(x, 'sigmoid'),
  logsigmoid: (x) => tf.neg(tf.softplus(tf.neg(x))),
  softplus: (x) => tf.softplus(x),
  softshrink: (x) => softShrink(x, 0.5),
  softsign: (x) => tf.div(x, tf.add(tf.abs(x), 1)),
  tanh: (x) => activate(x, 'tanh'),
  tanhshrink: (x) => tf.sub(x, activate(x, 'tanh')),
  threshold: (x) => tf.add(tf.relu(tf.sub(x, 1)), 1),
  hardtanh: (x) => tf.clipByValue(x, -1, 1),
  stan: (x, beta) => tf.mul(activate(x, 'tanh'), tf.add(tf.mul(x, beta), 1)),
  squareplus: (x) => tf.div(tf.add(x, tf.sqrt(tf.add(tf.square(x), 4))), 2),
  capped_gelu: (x, cap) => capped(activate(x, 'gelu'), cap),
  capped_leaky_relu: (x, cap) => capped(leaky(x, 0.01), cap),
  // PhysicsNeMo knows it only under this spelling.
  cappek_leaky_relu: (x, cap) => capped(leaky(x, 0.01), cap),
} satisfies Record<string, (x: tf.Tensor, own: tf.Tensor | number) => tf.Tensor>;

/**
 * PhysicsNeMo's name for an activation.
 *
 * @useDeclaredType
 */
export type ActivationName = keyof typeof FUNCTIONS;

/** An activation by name, or any function. A model that holds a function cannot be saved whole. */
export type ActivationChoice = ActivationName | ActivationFunction;

const nameRule = () => oneOf(Object.keys(FUNCTIONS) as ActivationName[]);

/** The rule for an {@link ActivationChoice}. As in PhysicsNeMo, case does not matter. */
export const activationRule = () =>
  rule<ActivationChoice>(
    `${nameRule().expected}, or a function`,
    (value) => typeof value === 'function' || nameRule().accepts(String(value).toLowerCase()),
  );

/** An activation as a module, since some have state: `prelu`, `stan` and the capped ones. */
export class ActivationLayer extends Module<{ name: ActivationChoice }> {
  /** @internal Its name in the kernels, if the next layer can apply it. */
  readonly fused?: FusedActivation;
  private readonly apply: ActivationFunction;

  /** @internal Use {@link getActivation}. */
  constructor(choice: ActivationChoice, cap = 1) {
    super({ name: choice });
    if (typeof choice === 'function') {
      this.apply = choice;
      return;
    }
    const name = checkValue('getActivation', 'name', String(choice).toLowerCase(), nameRule());
    this.fused = ACTIVATIONS.find((known) => known === name && known !== 'leaky_relu');
    let own: tf.Tensor | number = 0;
    if (name === 'prelu') own = this.addParameter('weight', tf.tensor1d([0.25]));
    if (name === 'stan') own = this.addParameter('beta', tf.ones([1]));
    if (name.startsWith('cappe')) own = this.addBuffer('cap', tf.scalar(cap));
    this.apply = (x) => FUNCTIONS[name](x, own);
  }

  /** Any shape to the same shape. */
  forward(x: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const y = this.apply(x);
      return y === x ? tf.clone(x) : y;
    });
  }
}

/**
 * The activation that PhysicsNeMo knows by this name.
 *
 * @example
 * const y = getActivation('gelu').forward(x);
 */
export function getActivation(name: ActivationName): ActivationLayer {
  return new ActivationLayer(name);
}
