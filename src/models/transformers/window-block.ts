import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import { scaledNormal } from '../../nn/initial-weights.js';
import { LayerNorm } from '../../nn/layer-norm.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { chain } from '../../ops/chain.js';
import { currentRng } from '../../ops/rng.js';
import { RowMap } from '../../ops/row-map.js';
import { regionMask, windowAttention } from '../../ops/window-attention.js';
import { cellsIn, placeOf, type Volume, WindowLayout } from './window-layout.js';

const MLP_RATIO = 4;

/**
 * `earth` is Pangu's attention (Bi et al. 2023), whose bias depends on the level and latitude of both
 * tokens. `swin` is the Swin Transformer's (Liu et al. 2021), whose bias depends on their offset.
 */
export type Flavour = 'earth' | 'swin';

/** Options of {@link WindowStage}. */
export interface StageOptions {
  /** Names the model in errors. */
  owner: string;
  flavour: Flavour;
  width: number;
  heads: number;
  volume: Volume;
  window: Volume;
  /** That of every second block. */
  shift: Volume;
  /** For each block, the share of samples for which training skips each of its branches. */
  dropPath: readonly number[];
}

/** For each pair of a window's tokens, its row in the table of biases. */
function biasRows(flavour: Flavour, window: Volume): RowMap {
  const [[levels, rows, columns], tokens] = [window, cellsIn(window)];
  const indices = Int32Array.from({ length: tokens ** 2 }, (_, pair) => {
    const [a, b] = [Math.floor(pair / tokens), pair % tokens].map((i) => placeOf(i, window));
    const line =
      flavour === 'earth'
        ? (a[0] + b[0] * levels) * rows ** 2 + a[1] + b[1] * rows
        : a[1] - b[1] + rows - 1;
    return line * (2 * columns - 1) + a[2] - b[2] + columns - 1;
  });
  const lines = flavour === 'earth' ? (levels * rows) ** 2 : 2 * rows - 1;
  return RowMap.gather(indices, lines * (2 * columns - 1));
}

/** Attention within windows, up to its last projection. */
class WindowAttention extends Module {
  readonly projection: Weights;
  private readonly table: tf.Variable;
  private readonly qkv: Weights;

  constructor(
    private readonly stage: StageOptions,
    private readonly layout: WindowLayout,
    private readonly pairs: RowMap,
  ) {
    super();
    const { width, heads, window } = stage;
    if (stage.flavour === 'earth') {
      const [shape, tokens] = [[pairs.inputs, layout.counts.kinds, heads], cellsIn(window)];
      this.table = this.addParameter('earth_position_bias_table', scaledNormal(shape, 0.02));
      this.addDerived('earth_position_index', [tokens, tokens], () =>
        tf.tensor1d(pairs.columns, 'int32'),
      );
    } else {
      this.table = this.addParameter(
        'relative_position_bias_table',
        scaledNormal([pairs.inputs, heads], 0.02),
      );
    }
    this.qkv = this.addModule('qkv', new Weights([3 * width, width]));
    this.projection = this.addModule('proj', new Weights([width, width]));
  }

  /** `[batch, tokens, width]` to the same shape. */
  forward(x: tf.Tensor): tf.Tensor {
    const { width, heads, window } = this.stage;
    const [{ partition, regions }, tokens] = [this.layout, cellsIn(window)];
    const steps = [
      (h: tf.Tensor) => partition.apply(h),
      (h: tf.Tensor) => tf.reshape(this.qkv.forward(h), [-1, tokens, 3, heads, width / heads]),
      (qkv: tf.Tensor) => {
        const byPair = this.pairs.apply(tf.reshape(this.table, [1, this.pairs.inputs, -1]));
        const bias = tf.reshape(tf.transpose(byPair, [0, 2, 1]), [-1, heads, tokens, tokens]);
        return windowAttention(qkv, bias, regions);
      },
      (h: tf.Tensor) => partition.transposed().apply(tf.reshape(h, [x.shape[0], -1, width])),
    ];
    return chain(steps, x, (step, h) => step(h));
  }
}

/** A pre-norm transformer block whose attention stays within windows. */
class WindowBlock extends Module {
  private readonly norm1: LayerNorm;
  private readonly attention: WindowAttention;
  private readonly norm2: LayerNorm;
  private readonly mlp: Weights[];

  constructor(
    stage: StageOptions,
    layout: WindowLayout,
    pairs: RowMap,
    private readonly dropPath: number,
  ) {
    super();
    const [{ width }, { regions, counts }] = [stage, layout];
    const [earth, tokens] = [stage.flavour === 'earth', cellsIn(stage.window)];
    this.norm1 = this.addModule('norm1', new LayerNorm(width));
    this.attention = this.addModule('attn', new WindowAttention(stage, layout, pairs));
    this.norm2 = this.addModule('norm2', new LayerNorm(width));
    const [first, second] = earth ? ['layers.0', 'layers.2'] : ['fc1', 'fc2'];
    this.mlp = [
      this.addModule(`mlp.${first}`, new Weights([MLP_RATIO * width, width])),
      this.addModule(`mlp.${second}`, new Weights([width, MLP_RATIO * width])),
    ];
    if (earth && regions) {
      this.addDerived('attn_mask', [counts.around, counts.kinds, tokens, tokens], () =>
        regionMask(regions, tokens),
      );
    }
  }

  /** `[batch, tokens, width]` to the same shape. */
  forward(x: tf.Tensor): tf.Tensor {
    const { attention, mlp } = this;
    return tf.tidy(() => {
      const attended = tf.tidy(() =>
        this.join(attention.projection, attention.forward(this.norm1.forward(x)), x),
      );
      const hidden = tf.tidy(() => mlp[0].forward(this.norm2.forward(attended)));
      return this.join(mlp[1], hidden, attended, 'gelu');
    });
  }

  /** x + layer(activation(h)). In training, some samples go without the second term. */
  private join(layer: Weights, h: tf.Tensor, x: tf.Tensor, activation?: 'gelu'): tf.Tensor {
    if (!this.training || this.dropPath === 0) return layer.forward(h, { activation, residual: x });
    const kept = tf.step(tf.sub(currentRng().uniform([x.shape[0], 1, 1]), this.dropPath));
    return tf.add(x, tf.mul(layer.forward(h, { activation }), tf.div(kept, 1 - this.dropPath)));
  }
}

/** Transformer blocks whose windows shift back and forth. */
export class WindowStage extends Module {
  private readonly blocks: WindowBlock[];

  constructor(options: StageOptions) {
    super();
    const { owner, flavour, width, heads, volume, window, shift, dropPath } = options;
    if (width % heads !== 0) {
      throw new ArgumentError(
        `${owner}: ${heads} heads do not divide a stage's ${width} channels, which follow from embedDim.`,
      );
    }
    // Pangu's seam is where PhysicsNeMo has it, though longitudes wrap. Trained weights depend on it.
    const seam = flavour === 'earth' ? window[2] - shift[2] : shift[2];
    const layouts = [
      new WindowLayout(volume, window, [0, 0, 0]),
      new WindowLayout(volume, window, shift, seam),
    ];
    const pairs = biasRows(flavour, window);
    this.blocks = dropPath.map((rate, i) =>
      this.addModule(`${i}`, new WindowBlock(options, layouts[i % 2], pairs, rate)),
    );
  }

  /** `[batch, tokens, width]` to the same shape. */
  forward(x: tf.Tensor): tf.Tensor {
    return chain(this.blocks, x, (block, h) => block.forward(h));
  }
}
