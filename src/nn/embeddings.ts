import * as tf from '@tensorflow/tfjs-core';
import { finite, flag, integer, oneOf, positive, resolveOptions, rule } from '../core/options.js';
import { activate } from '../ops/activation.js';
import { checkShape } from '../ops/shape.js';
import { scaledNormal } from './initial-weights.js';
import { type Linear, torchLinear } from './linear.js';
import { Module } from './module.js';

const even = () => rule<number>('an even number', (n) => integer().accepts(n) && n % 2 === 0);

/** `[batch]` and `[n]` to `[batch, 2n]`: the cosines and sines of their products. */
function waves(x: tf.Tensor, frequencies: tf.Tensor, sineFirst: boolean): tf.Tensor {
  const angles = tf.mul(tf.reshape(x, [-1, 1]), frequencies);
  const halves = [tf.cos(angles), tf.sin(angles)];
  return tf.concat(sineFirst ? halves.reverse() : halves, 1);
}

/** Options of {@link PositionalEmbedding}. */
export interface PositionalEmbeddingOptions {
  numChannels: number;
  /** The frequencies fall from 1 towards its inverse. Default: 10000. */
  maxPositions?: number;
  /** Whether they reach it. Default: `false`. */
  endpoint?: boolean;
  /** Passes the waves through a two-layer perceptron. Default: `false`. */
  learnable?: boolean;
  /** The number of waves. Default: `numChannels`. */
  freqEmbedDim?: number;
  /** The perceptron's width. Default: twice `numChannels`. */
  mlpHiddenDim?: number;
  /** Which half comes first. Default: `cos_sin`. */
  embedFn?: 'cos_sin' | 'np_sin_cos';
}

/** Embeds a noise level or a time in waves of geometrically spaced frequencies, as DDPM++ does. */
export class PositionalEmbedding extends Module<Required<PositionalEmbeddingOptions>> {
  private readonly freqs: tf.Variable;
  private readonly mlp?: [Linear, Linear];

  constructor(options: PositionalEmbeddingOptions) {
    super(
      resolveOptions('PositionalEmbedding', options, {
        numChannels: options.freqEmbedDim === undefined ? even() : integer(),
        maxPositions: [positive(), 10000],
        endpoint: [flag(), false],
        learnable: [flag(), false],
        freqEmbedDim: [even(), options.numChannels],
        mlpHiddenDim: [integer(), 2 * options.numChannels],
        embedFn: [oneOf(['cos_sin', 'np_sin_cos']), 'cos_sin'],
      }),
    );
    const { numChannels, maxPositions, endpoint, freqEmbedDim, mlpHiddenDim } = this.options;
    const length = freqEmbedDim / 2;
    const last = Math.max(1, length - Number(endpoint));
    const frequencies = Array.from({ length }, (_, i) => maxPositions ** (-i / last));
    // Checkpoints from before PhysicsNeMo 2 do not hold them.
    this.freqs = this.addBuffer('freqs', tf.tensor1d(frequencies), 'optional');
    if (this.options.learnable) {
      this.mlp = [
        this.addModule('mlp.0', torchLinear(freqEmbedDim, mlpHiddenDim)),
        this.addModule('mlp.2', torchLinear(mlpHiddenDim, numChannels)),
      ];
    }
  }

  /** `[batch]` to `[batch, numChannels]`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkShape('PositionalEmbedding', 'x', x, ['batch']);
    return tf.tidy(() => {
      const y = waves(x, this.freqs, this.options.embedFn === 'np_sin_cos');
      return this.mlp ? this.mlp[1].forward(activate(this.mlp[0].forward(y), 'silu')) : y;
    });
  }
}

/** Options of {@link FourierEmbedding}. */
export interface FourierEmbeddingOptions {
  numChannels: number;
  /** The standard deviation of the frequencies. Default: 16. */
  scale?: number;
}

/** Embeds a noise level in waves of fixed random frequencies, as NCSN++ does. */
export class FourierEmbedding extends Module<Required<FourierEmbeddingOptions>> {
  private readonly freqs: tf.Variable;

  constructor(options: FourierEmbeddingOptions) {
    super(
      resolveOptions('FourierEmbedding', options, { numChannels: even(), scale: [finite(), 16] }),
    );
    const { numChannels, scale } = this.options;
    this.freqs = this.addBuffer('freqs', scaledNormal([numChannels / 2], scale));
  }

  /** `[batch]` to `[batch, numChannels]`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkShape('FourierEmbedding', 'x', x, ['batch']);
    return tf.tidy(() => waves(x, tf.mul(this.freqs, 2 * Math.PI), false));
  }
}
