import * as tf from '@tensorflow/tfjs-core';
import { LayerNorm } from '../../nn/layer-norm.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { activate } from '../../ops/activation.js';
import { linear } from '../../ops/linear.js';
import { dropout } from '../../ops/random.js';
import { currentRng } from '../../ops/rng.js';
import { type FilterOptions, FourierFilter } from './filter.js';
import { DEVIATION, ScaleShift } from './modulation.js';
import { SplitLinear } from './split-linear.js';

const EPSILON = 1e-6;

/** Options of {@link AFNOBlock}. */
export interface BlockOptions extends FilterOptions {
  mlpRatio: number;
  dropRate: number;
  /** The width of the embedding that modulates the MLP, if one does. */
  mlpModulation?: number;
}

/** Mixes tokens in Fourier space, and then channels with an MLP. */
export class AFNOBlock extends Module<BlockOptions> {
  private readonly norm1: LayerNorm;
  private readonly filter: FourierFilter;
  private readonly norm2: LayerNorm;
  private readonly fc1: Weights | SplitLinear;
  private readonly fc2: Weights | SplitLinear;
  private readonly scaleShift?: ScaleShift;

  constructor(options: BlockOptions) {
    super(options);
    const { embedDim, mlpRatio, mlpModulation, group } = options;
    const hidden = Math.floor(embedDim * mlpRatio);
    const layer = (shape: number[], split: 'outputs' | 'inputs') =>
      group ? new SplitLinear(shape, split, group) : new Weights(shape, { deviation: DEVIATION });
    this.norm1 = this.addModule('norm1', new LayerNorm(embedDim, EPSILON));
    this.filter = this.addModule('filter', new FourierFilter(options));
    this.norm2 = this.addModule('norm2', new LayerNorm(embedDim, EPSILON));
    this.fc1 = this.addModule('mlp.fc1', layer([hidden, embedDim], 'outputs'));
    this.fc2 = this.addModule('mlp.fc2', layer([embedDim, hidden], 'inputs'));
    if (mlpModulation) {
      this.scaleShift = this.addModule('mlp.scale_shift', new ScaleShift(mlpModulation, hidden));
    }
  }

  /** `[batch, height, width, embedDim]` to the same shape. */
  forward(x: tf.Tensor, embedding?: tf.Tensor): tf.Tensor {
    const rate = this.training ? this.options.dropRate : 0;
    const thinned = (h: tf.Tensor) => dropout(h, rate, currentRng().nextKey());
    return tf.tidy(() => {
      const mixed = tf.tidy(() => tf.add(this.filter.forward(this.norm1.forward(x), embedding), x));
      const hidden = tf.tidy(() => this.widen(this.norm2.forward(mixed), embedding));
      if (rate === 0) return this.fc2.forward(hidden, { activation: 'gelu', residual: mixed });
      return tf.add(thinned(this.fc2.forward(thinned(activate(hidden, 'gelu')))), mixed);
    });
  }

  private widen(x: tf.Tensor, embedding?: tf.Tensor): tf.Tensor {
    if (!this.scaleShift || !embedding) return this.fc1.forward(x);
    const [scale, shift] = this.scaleShift.forward(embedding);
    const { weight, bias = 0 } = this.fc1;
    // Each sample's scale goes into the weights, which saves two passes over the widest tensor.
    const scaled = tf.mul(weight, tf.reshape(scale, [scale.shape[0], 1, -1, 1]));
    return linear(x, scaled, tf.expandDims(tf.add(tf.mul(bias, scale), shift), 1));
  }
}
