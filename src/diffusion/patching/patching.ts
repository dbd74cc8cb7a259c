import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../../core/errors.js';
import { integer, listOf, type Rules } from '../../core/options.js';
import { withPlacement } from '../../models/unet/placement.js';
import { checkShape, toChannelsFirst, toChannelsLast } from '../../ops/shape.js';
import {
  type Conditioning,
  denoiseConditioned,
  type SuperResolutionDenoiser,
} from '../edm/denoiser.js';
import { type Pair, repeatBatch } from './windows.js';

/** The sizes of an image and of its patches. */
export interface PatchingOptions {
  /** `[height, width]` */
  imgShape: readonly number[];
  /** `[height, width]` */
  patchShape: readonly number[];
}

/** The rules of {@link PatchingOptions}. */
export const patchingRules = (): Rules<PatchingOptions> => ({
  imgShape: listOf(integer(), 2, 2),
  patchShape: listOf(integer(), 2, 2),
});

/** The base of {@link GridPatching2D} and {@link RandomPatching2D}: CorrDiff's patches. */
export abstract class Patching2D<Options extends PatchingOptions> {
  /** @internal */
  protected readonly size: Pair;

  protected constructor(
    protected readonly owner: string,
    /** The options, with their defaults. */
    readonly options: Readonly<Options>,
  ) {
    const { imgShape, patchShape } = options;
    if (patchShape.some((side, d) => side > imgShape[d])) {
      throw new ArgumentError(
        `${owner}: patchShape ${show(patchShape)} exceeds imgShape ${show(imgShape)}.`,
      );
    }
    this.size = [patchShape[0], patchShape[1]];
  }

  /** The number of patches in each image. */
  abstract get patchNum(): number;

  /**
   * Cuts images into patches `[patchNum × batch, channels, ...patchShape]`, one patch's batch after
   * another's.
   *
   * @param input - `[batch, channels, ...imgShape]`
   * @param additionalInput - `[batch, more channels, any height, any width]`. It is resized to a
   *   patch and joins every one, as a view of the whole.
   */
  apply(input: tf.Tensor, additionalInput?: tf.Tensor): tf.Tensor {
    checkShape(this.owner, 'input', input, ['batch', 'channels', ...this.options.imgShape]);
    return tf.tidy(() => {
      const patches = this.cut(input);
      if (!additionalInput) return patches;
      checkShape(this.owner, 'additionalInput', additionalInput, [
        input.shape[0],
        'channels',
        'height',
        'width',
      ]);
      const view = tf.image.resizeBilinear(
        toChannelsLast(additionalInput) as tf.Tensor4D,
        [...this.size],
        false,
        true,
      );
      return tf.concat([patches, repeatBatch(toChannelsFirst(view), this.patchNum)], 1);
    });
  }

  /**
   * The row and column of each patch's cells in the image, `[patchNum, 2, ...patchShape]`. As a
   * U-Net's `globalIndex`, it fits the order of `apply` only for a batch of one.
   */
  globalIndex(): tf.Tensor {
    const [height, width] = this.options.imgShape;
    return tf.tidy(() => {
      const indices = tf.stack(
        tf.meshgrid(tf.range(0, height), tf.range(0, width), { indexing: 'ij' }),
      );
      return tf.cast(this.cut(tf.expandDims(indices, 0)), 'int32');
    });
  }

  /**
   * @internal Has `net` denoise patches, given what is known of their whole images. `overview` also
   * joins each patch, shrunk. It runs inside `tf.tidy`.
   */
  denoise(
    net: SuperResolutionDenoiser,
    [patches, sigma]: [tf.Tensor, tf.Tensor],
    { condition, classLabels, augmentLabels }: Conditioning,
    overview?: tf.Tensor,
  ): tf.Tensor {
    const { patchNum } = this;
    const conditioning = {
      condition: condition && this.apply(condition, overview),
      classLabels: classLabels && repeatBatch(classLabels, patchNum),
      augmentLabels: augmentLabels && repeatBatch(augmentLabels, patchNum),
    };
    const place = (grid: tf.Tensor) =>
      this.apply(repeatBatch(tf.expandDims(grid, 0), patches.shape[0] / patchNum));
    return withPlacement(place, () => denoiseConditioned(net, patches, sigma, conditioning));
  }

  /** @internal */
  protected abstract cut(input: tf.Tensor): tf.Tensor;
}
