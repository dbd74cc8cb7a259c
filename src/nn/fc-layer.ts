import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { flag, integer, type Resolved, resolveOptions } from '../core/options.js';
import { type ActivatedOptions, activatedRules, ConvFCLayer } from './activated-layer.js';
import { checkFeatures, Linear } from './linear.js';
import { WeightFactLinear, WeightNormLinear } from './reparametrised-linear.js';

/** Options of {@link FCLayer}. */
export interface FCLayerOptions extends ActivatedOptions {
  inFeatures: number;
  outFeatures: number;
  /** Learns each row's length apart from its direction. Default: `false`. */
  weightNorm?: boolean;
  /** Learns a scale for each row, which starts random. Default: `false`. */
  weightFact?: boolean;
}

function resolve(given: FCLayerOptions) {
  const options = resolveOptions<FCLayerOptions, keyof ActivatedOptions>('FCLayer', given, {
    inFeatures: integer(),
    outFeatures: integer(),
    weightNorm: [flag(), false],
    weightFact: [flag(), false],
    ...activatedRules(),
  });
  if (!options.weightNorm || !options.weightFact) return options;
  throw new ArgumentError('FCLayer: weightNorm and weightFact cannot both be true.');
}

/**
 * A fully connected layer with an activation. Its weight starts Xavier-uniform, and its bias at 0.
 */
export class FCLayer extends ConvFCLayer<Resolved<FCLayerOptions, keyof ActivatedOptions>> {
  private readonly linear: Linear | WeightNormLinear | WeightFactLinear;

  constructor(options: FCLayerOptions) {
    super(resolve(options));
    const { inFeatures, outFeatures, weightNorm, weightFact } = this.options;
    const Special = weightNorm ? WeightNormLinear : weightFact && WeightFactLinear;
    this.linear = this.addModule(
      'linear',
      Special
        ? new Special(inFeatures, outFeatures)
        : new Linear({ inFeatures, outFeatures, initMode: 'xavier_uniform' }),
    );
  }

  /** `[..., inFeatures]` to `[..., outFeatures]`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkFeatures('FCLayer', x, this.options.inFeatures);
    return tf.tidy(() => this.applyActivation(this.linear.forward(x)));
  }
}
