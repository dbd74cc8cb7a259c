import type * as tf from '@tensorflow/tfjs-core';
import { integer, resolveOptions } from '../../core/options.js';
import { currentRng, type Rng } from '../../ops/rng.js';
import { Patching2D, type PatchingOptions, patchingRules } from './patching.js';
import { type Pair, randomCorners, windowsOf } from './windows.js';

/** Options of {@link RandomPatching2D}. */
export interface RandomPatching2DOptions extends PatchingOptions {
  /** Patches in each image. */
  patchNum: number;
}

/** Patches at random places, for training with {@link ResidualLoss}. */
export class RandomPatching2D extends Patching2D<RandomPatching2DOptions> {
  /** The top left corner of each patch, as `[row, column]`. */
  patchIndices: readonly Pair[] = [];

  constructor(options: RandomPatching2DOptions) {
    super(
      'RandomPatching2D',
      resolveOptions('RandomPatching2D', options, { ...patchingRules(), patchNum: integer() }),
    );
    this.resetPatchIndices();
  }

  /** The number of patches in each image. */
  get patchNum(): number {
    return this.options.patchNum;
  }

  /** Draws new places. Call it at each step. */
  resetPatchIndices({ rng = currentRng() }: { rng?: Rng } = {}): void {
    this.patchIndices = randomCorners(this.patchNum, this.options.imgShape, this.size, rng);
  }

  /** @internal */
  protected cut(input: tf.Tensor): tf.Tensor {
    return windowsOf(input, this.patchIndices, this.size);
  }
}
