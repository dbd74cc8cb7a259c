import * as tf from '@tensorflow/tfjs-core';
import { either, flag, integer, listOf, resolveOptions } from '../core/options.js';
import { type ActivationChoice, activationRule } from '../nn/activation.js';
import { FCLayer } from '../nn/fc-layer.js';
import { checkFeatures } from '../nn/linear.js';
import { Module } from '../nn/module.js';

/** Options of {@link FullyConnected}. */
export interface FullyConnectedOptions {
  /** Default: 512. */
  inFeatures?: number;
  /** The width of the hidden layers. Default: 512. */
  layerSize?: number;
  /** Default: 512. */
  outFeatures?: number;
  /** Hidden layers. Default: 6. */
  numLayers?: number;
  /** One for all layers, or one for each. A short list repeats its last. Default: `silu`. */
  activationFn?: ActivationChoice | readonly ActivationChoice[];
  /** Adds each second layer's output to that of the one two layers on. Default: `false`. */
  skipConnections?: boolean;
  /** Learns one scale for the inputs of all activations. Default: `false`. */
  adaptiveActivations?: boolean;
  /** See {@link FCLayer}. Default: `false`. */
  weightNorm?: boolean;
  /** See {@link FCLayer}. Default: `false`. */
  weightFact?: boolean;
}

/** A stack of {@link FCLayer}s and a linear output: the usual network of a PINN. */
export class FullyConnected extends Module<Required<FullyConnectedOptions>> {
  private readonly layers: FCLayer[];
  private readonly finalLayer: FCLayer;

  constructor(options: FullyConnectedOptions = {}) {
    super(
      resolveOptions('FullyConnected', options, {
        inFeatures: [integer(), 512],
        layerSize: [integer(), 512],
        outFeatures: [integer(), 512],
        numLayers: [integer(), 6],
        activationFn: [either(activationRule(), listOf(activationRule())), 'silu'],
        skipConnections: [flag(), false],
        adaptiveActivations: [flag(), false],
        weightNorm: [flag(), false],
        weightFact: [flag(), false],
      }),
    );
    const { inFeatures, layerSize, outFeatures, numLayers, weightNorm, weightFact } = this.options;
    const activations = [this.options.activationFn].flat();
    const activationPar = this.options.adaptiveActivations
      ? tf.tidy(() => tf.variable(tf.ones([1])))
      : undefined;
    this.layers = Array.from({ length: numLayers }, (_, i) => {
      const sizes = { inFeatures: i === 0 ? inFeatures : layerSize, outFeatures: layerSize };
      const activationFn = activations[Math.min(i, activations.length - 1)];
      const layer = new FCLayer({ ...sizes, activationFn, activationPar, weightNorm, weightFact });
      return this.addModule(`layers.${i}`, layer);
    });
    this.finalLayer = this.addModule(
      'final_layer',
      new FCLayer({ inFeatures: layerSize, outFeatures }),
    );
  }

  /** `[..., inFeatures]` to `[..., outFeatures]`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkFeatures('FullyConnected', x, this.options.inFeatures);
    return tf.tidy(() => {
      let skipped: tf.Tensor | undefined;
      const hidden = this.layers.reduce((h, layer, i) => {
        const y = layer.forward(h);
        if (!this.options.skipConnections || i % 2 === 1) return y;
        const sum = skipped ? tf.add(y, skipped) : y;
        skipped = y;
        return sum;
      }, x);
      return this.finalLayer.forward(hidden);
    });
  }
}
