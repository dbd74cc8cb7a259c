import * as tf from '@tensorflow/tfjs-core';
import { either, flag, fraction, integer, listOf, resolveOptions } from '../core/options.js';
import { dropout } from '../ops/random.js';
import { currentRng } from '../ops/rng.js';
import { type ActivationChoice, ActivationLayer, activationRule } from './activation.js';
import { BatchNorm } from './batch-norm.js';
import { checkFeatures, torchLinear } from './linear.js';
import { Module } from './module.js';
import { SpectralNormLinear } from './reparametrised-linear.js';

/** Options of {@link Mlp}. */
export interface MlpOptions {
  inFeatures: number;
  /** The width of one hidden layer, or of each. Default: `inFeatures`. */
  hiddenFeatures?: number | readonly number[];
  /** Default: `inFeatures`. */
  outFeatures?: number;
  /** Default: `gelu`. */
  actLayer?: ActivationChoice;
  /** The dropout rate after each hidden layer. Default: 0. */
  drop?: number;
  /** Whether dropout also follows the last layer. Default: `true`. */
  finalDropout?: boolean;
  /** Default: `true`. */
  bias?: boolean;
  /** Batch norm after every linear layer, the last too. Default: `false`. */
  useBatchnorm?: boolean;
  /** Keeps each weight's largest singular value near 1. Default: `false`. */
  spectralNorm?: boolean;
}

type Layer = Module & { forward(x: tf.Tensor): tf.Tensor };

class Dropout extends Module<{ rate: number }> {
  forward(x: tf.Tensor): tf.Tensor {
    return this.training ? dropout(x, this.options.rate, currentRng().nextKey()) : x;
  }
}

/** A multi-layer perceptron, with optional dropout, batch norm and spectral norm. */
export class Mlp extends Module<Required<MlpOptions>> {
  private readonly layers: Layer[] = [];

  constructor(options: MlpOptions) {
    super(
      resolveOptions('Mlp', options, {
        inFeatures: integer(),
        hiddenFeatures: [either(integer(), listOf(integer(), 0)), options?.inFeatures],
        outFeatures: [integer(), options?.inFeatures],
        actLayer: [activationRule(), 'gelu'],
        drop: [fraction(), 0],
        finalDropout: [flag(), true],
        bias: [flag(), true],
        useBatchnorm: [flag(), false],
        spectralNorm: [flag(), false],
      }),
    );
    const { inFeatures, hiddenFeatures, outFeatures, bias, drop, finalDropout } = this.options;
    const widths = [inFeatures, hiddenFeatures, outFeatures].flat();
    // Checkpoints number every layer, those without weights too, and share one activation.
    const add = (layer: Layer) =>
      this.layers.push(this.addModule(`layers.${this.layers.length}`, layer));
    let activation: ActivationLayer | undefined;
    for (let i = 1; i < widths.length; i++) {
      const [sizes, hidden] = [[widths[i - 1], widths[i], bias] as const, i < widths.length - 1];
      add(this.options.spectralNorm ? new SpectralNormLinear(...sizes) : torchLinear(...sizes));
      if (this.options.useBatchnorm) add(new BatchNorm(widths[i]));
      if (hidden) add((activation ??= new ActivationLayer(this.options.actLayer)));
      if (drop > 0 && (hidden || finalDropout)) add(new Dropout({ rate: drop }));
    }
  }

  /** `[..., inFeatures]` to `[..., outFeatures]`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkFeatures('Mlp', x, this.options.inFeatures);
    return tf.tidy(() => this.layers.reduce((h, layer) => layer.forward(h), x));
  }
}
