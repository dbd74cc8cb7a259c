import * as tf from '@tensorflow/tfjs-core';
import { integer, oneOf, positive, resolveOptions } from '../../core/options.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { activate } from '../../ops/activation.js';

/** The deviation with which AFNO's weights start. */
export const DEVIATION = 0.02;

/** How {@link ModAFNO} embeds its conditioning value. */
export interface ModEmbedOptions {
  /** The value that counts as 1. Default: 1. */
  maxTime?: number;
  /** The embedding's width, which must be the model's `modDim`. Default: 64. */
  dim?: number;
  /** The layers after it. Default: 1. */
  depth?: number;
  /** `onehot` interpolates linearly between `dim` learned points. Default: `sinusoidal`. */
  method?: 'sinusoidal' | 'onehot';
}

/** Checks the options, and fills in their defaults. */
export const resolveModEmbed = (options: ModEmbedOptions) =>
  resolveOptions('ModAFNO embedModel', options, {
    maxTime: [positive(), 1],
    dim: [integer(), 64],
    depth: [integer(0), 1],
    method: [oneOf(['sinusoidal', 'onehot']), 'sinusoidal'],
  });

/** Embeds one number for each sample. */
export class ModEmbedNet extends Module<Required<ModEmbedOptions>> {
  private readonly points: tf.Variable;
  private readonly layers: Weights[];

  constructor(options: Required<ModEmbedOptions>) {
    super(options);
    const { dim, depth, method } = options;
    const frequencies = Array.from({ length: dim >> 1 }, (_, k) => Math.PI * (k + 1));
    this.points =
      method === 'onehot'
        ? this.addBuffer(
            'onehot_embed.indices',
            tf.tensor([[...new Array(dim).keys()]]),
            'optional',
          )
        : this.addBuffer('sinusoid_embed.freqs', tf.tensor(frequencies), 'optional');
    this.layers = Array.from({ length: depth }, (_, i) =>
      this.addModule(`mlp.${2 * i}`, new Weights([dim, dim])),
    );
  }

  /** `[batch, 1]` to `[batch, dim]`. The caller owns the intermediate tensors. */
  forward(value: tf.Tensor): tf.Tensor {
    const { maxTime, dim, method } = this.options;
    const t = tf.div(value, maxTime);
    const features =
      method === 'onehot'
        ? tf.relu(tf.sub(1, tf.abs(tf.sub(tf.mul(t, dim - 1), this.points))))
        : tf.concat(
            [tf.cos, tf.sin].map((wave) => wave(tf.mul(t, this.points))),
            1,
          );
    return this.layers.reduce((h, layer) => activate(layer.forward(h), 'gelu'), features);
  }
}

/** Turns an embedding into a scale about 1 and a shift, for each of some features. */
export class ScaleShift extends Module {
  private readonly layers: Weights[];

  constructor(embedding: number, features: number) {
    super();
    this.layers = [embedding, 2 * features].map((inputs, i) =>
      this.addModule(
        `net.layers.${2 * i}`,
        new Weights([2 * features, inputs], { deviation: DEVIATION }),
      ),
    );
  }

  /** `[batch, embedding]` to two of `[batch, features]`. The caller owns the intermediate tensors. */
  forward(embedding: tf.Tensor): [scale: tf.Tensor, shift: tf.Tensor] {
    const [first, second] = this.layers;
    const [gain, shift] = tf.split(
      second.forward(activate(first.forward(embedding), 'gelu')),
      2,
      1,
    );
    return [tf.add(gain, 1), shift];
  }

  protected override renamedKeys(): Record<string, string> {
    return { 'net.0.': 'net.layers.0.', 'net.2.': 'net.layers.2.' };
  }
}
