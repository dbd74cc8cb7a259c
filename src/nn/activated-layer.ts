import * as tf from '@tensorflow/tfjs-core';
import { either, finite, listOf, optional, type Rules, rule } from '../core/options.js';
import { type ActivationChoice, ActivationLayer, activationRule } from './activation.js';
import { Module } from './module.js';

/** How a fully connected layer ends. */
export interface ActivatedOptions {
  /** Default: none. */
  activationFn?: ActivationChoice;
  /**
   * Makes the activation adaptive: a learned scale multiplies its input (Jagtap et al. 2020). Give
   * the scale's first value, or a variable to share between layers. Default: none.
   */
  activationPar?: number | readonly number[] | tf.Variable;
}

/** The rules of {@link ActivatedOptions}. */
export const activatedRules = (): Rules<ActivatedOptions> => ({
  activationFn: optional(activationRule()),
  activationPar: optional(
    either(
      either(finite(), listOf(finite())),
      rule<tf.Variable>('a variable', (value) => value instanceof tf.Variable),
    ),
  ),
});

/** The base of the fully connected layers: it holds the activation and its learned scale. */
export class ConvFCLayer<
  Options extends ActivatedOptions = ActivatedOptions,
> extends Module<Options> {
  private readonly scale?: tf.Variable;
  private readonly activation: ActivationLayer;

  constructor(options: Options = {} as Options) {
    super(options);
    const { activationFn = 'identity', activationPar: scale } = options;
    if (scale !== undefined) {
      const initial = scale instanceof tf.Variable ? scale : tf.tensor1d([scale].flat());
      this.scale = this.addParameter('activation_par', initial);
    }
    this.activation = this.addModule('activation_fn', new ActivationLayer(activationFn));
  }

  /** The activation of the scaled `x`, which may have any shape. */
  applyActivation(x: tf.Tensor): tf.Tensor {
    return tf.tidy(() => this.activation.forward(this.scale ? tf.mul(x, this.scale) : x));
  }
}
