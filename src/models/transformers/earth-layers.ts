// What Pangu and Fengwu share. Tokens are `[batch, cells of a volume, width]`.
import * as tf from '@tensorflow/tfjs-core';
import { LayerNorm } from '../../nn/layer-norm.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { linear } from '../../ops/linear.js';
import { fromPatches } from '../../ops/patches.js';
import { RowMap } from '../../ops/row-map.js';
import { type StageOptions, WindowStage } from './window-block.js';
import { cellsIn, indexOf, placeOf, type Volume } from './window-layout.js';

/** Stochastic depth rises evenly over the two fine blocks and the six coarse ones. */
export const DROP_PATH = {
  fine: [0, 1].map((i) => (0.2 * i) / 7),
  coarse: [2, 3, 4, 5, 6, 7].map((i) => (0.2 * i) / 7),
};

/** A stage of Earth-specific attention. With `flat`, it does not shift between levels. */
export function earthStage(
  options: Omit<StageOptions, 'flavour' | 'shift'>,
  flat = false,
): WindowStage {
  // Whatever the window: PhysicsNeMo's weights were trained that way.
  return new WindowStage({ ...options, flavour: 'earth', shift: [flat ? 0 : 1, 3, 6] });
}

/** The volume whose tokens each cover 2 × 2 of these. */
export const halved = ([levels, rows, columns]: Volume): Volume => [
  levels,
  Math.ceil(rows / 2),
  Math.ceil(columns / 2),
];

/** From fine tokens to the four under each coarse one in turn, with zeros past an odd edge. */
function quarters(fine: Volume): RowMap {
  const coarse = halved(fine);
  const cells = Int32Array.from({ length: 4 * cellsIn(coarse) }, (_, i) => {
    const [level, row, column] = placeOf(i >> 2, coarse);
    return indexOf([level, 2 * row + ((i >> 1) & 1), 2 * column + (i & 1)], fine);
  });
  return RowMap.gather(cells, cellsIn(fine));
}

/** Merges 2 × 2 tokens into one of twice the width. */
export class Merge extends Module {
  private readonly gather: RowMap;
  private readonly linear: Weights;
  private readonly norm: LayerNorm;

  constructor(fine: Volume, width: number) {
    super();
    this.gather = quarters(fine);
    this.linear = this.addModule('linear', new Weights([2 * width, 4 * width], { bias: false }));
    this.norm = this.addModule('norm', new LayerNorm(4 * width));
  }

  forward(x: tf.Tensor): tf.Tensor {
    const shape = [x.shape[0], this.gather.outputs / 4, -1];
    return tf.tidy(() =>
      this.linear.forward(this.norm.forward(tf.reshape(this.gather.apply(x), shape))),
    );
  }
}

/** The reverse of {@link Merge}: `width` is that of the fine tokens. */
export class Split extends Module {
  private readonly scatter: RowMap;
  private readonly widen: Weights;
  private readonly mix: Weights;
  private readonly norm: LayerNorm;

  constructor(fine: Volume, width: number) {
    super();
    this.scatter = quarters(fine).transposed();
    this.widen = this.addModule('linear1', new Weights([4 * width, 2 * width], { bias: false }));
    this.mix = this.addModule('linear2', new Weights([width, width], { bias: false }));
    this.norm = this.addModule('norm', new LayerNorm(width));
  }

  forward(x: tf.Tensor): tf.Tensor {
    return tf.tidy(() => {
      const fine = this.scatter.apply(
        tf.reshape(this.widen.forward(x), [x.shape[0], this.scatter.inputs, -1]),
      );
      return this.mix.forward(this.norm.forward(fine));
    });
  }
}

/** Turns each token into a patch of fields: a transposed convolution whose stride is its size. */
export class PatchRecovery extends Module {
  private readonly conv: Weights;

  constructor(
    width: number,
    channels: number,
    private readonly patch: readonly number[],
    private readonly sizes: readonly number[],
  ) {
    super();
    this.conv = this.addModule(
      'conv',
      new Weights([width, channels, ...patch], { transposed: true }),
    );
  }

  /** To `[batch, channels, ...sizes]`. */
  forward(x: tf.Tensor): tf.Tensor {
    const { weight, bias } = this.conv;
    return tf.tidy(() => {
      const matrix = tf.transpose(tf.reshape(weight, [weight.shape[0], -1]));
      const fields = fromPatches(linear(x, matrix), this.patch, this.sizes);
      return bias ? tf.add(fields, tf.reshape(bias, [-1, ...this.sizes.map(() => 1)])) : fields;
    });
  }
}
