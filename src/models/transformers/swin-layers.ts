// SwinRNN's parts. Each takes and gives `[batch, height, width, channels]`.
import * as tf from '@tensorflow/tfjs-core';
import { NormWeights } from '../../nn/layer-norm.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { conv2d, conv2dTranspose } from '../../ops/conv2d.js';
import { groupNorm } from '../../ops/group-norm.js';
import { centredMargins, patchCounts } from '../../ops/patches.js';
import { WindowStage } from './window-block.js';

/** Options of {@link SwinStage}. */
export interface SwinStageOptions {
  embedDim: number;
  numHeads: number;
  windowSize: number;
}

/** Swin Transformer blocks on a grid that is padded once, to whole windows. */
export class SwinStage extends Module {
  private readonly margins: [number, number][];
  private readonly stage: WindowStage;

  constructor(
    { embedDim, numHeads, windowSize }: SwinStageOptions,
    grid: readonly number[],
    depth: number,
  ) {
    super();
    const window = [windowSize, windowSize] as const;
    const [rows, columns] = patchCounts(grid, window).map((count) => count * windowSize);
    this.margins = centredMargins(grid, window).map((before, d) => [
      before,
      [rows, columns][d] - grid[d] - before,
    ]);
    const shift = (size: number) => (size > windowSize ? windowSize >> 1 : 0);
    this.stage = this.addModule(
      'layer.blocks',
      new WindowStage({
        owner: 'SwinRNN',
        flavour: 'swin',
        width: embedDim,
        heads: numHeads,
        volume: [1, rows, columns],
        window: [1, ...window],
        shift: [0, shift(rows), shift(columns)],
        dropPath: new Array<number>(depth).fill(0),
      }),
    );
  }

  forward(x: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const padded = tf.pad(x, [[0, 0], ...this.margins, [0, 0]]);
      const tokens = this.stage.forward(
        tf.reshape(padded, [x.shape[0], -1, padded.shape[3] as number]),
      );
      return tf.slice(
        tf.reshape(tokens, padded.shape),
        [0, ...this.margins.map(([before]) => before), 0],
        x.shape,
      );
    });
  }
}

/** A convolution that may halve or double the grid, and then a residual pair of normalised ones. */
export class ConvBlock extends Module {
  private readonly entry: Weights;
  private readonly pair: { conv: Weights; affine: NormWeights }[];

  constructor(
    inputs: number,
    outputs: number,
    private readonly groups: number,
    private readonly resize?: 'down' | 'up',
  ) {
    super();
    const transposed = resize === 'up';
    const shape = transposed ? [inputs, outputs, 2, 2] : [outputs, inputs, 3, 3];
    this.entry = this.addModule('conv', new Weights(shape, { transposed }));
    this.pair = [0, 3].map((i) => ({
      conv: this.addModule(`b.${i}`, new Weights([outputs, outputs, 3, 3])),
      affine: this.addModule(`b.${i + 1}`, new NormWeights(outputs)),
    }));
  }

  forward(x: tf.Tensor): tf.Tensor {
    const {
      entry: { weight, bias },
      resize,
      groups,
    } = this;
    const norm = { groups, epsilon: 1e-5, unbiased: false, activation: 'silu' } as const;
    return tf.tidy(() => {
      const start =
        resize === 'up'
          ? conv2dTranspose(x, weight, { bias, stride: 2 })
          : conv2d(x, weight, { bias, padding: 1, stride: resize ? 2 : 1 });
      const change = this.pair.reduce(
        (h, { conv, affine }) =>
          groupNorm(
            conv2d(h, conv.weight, { bias: conv.bias, padding: 1 }),
            affine.weight,
            affine.bias,
            norm,
          ),
        start,
      );
      return tf.add(start, change);
    });
  }
}
