import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import { fraction, integer, listOf, oneOf, resolveOptions } from '../../core/options.js';
import { scaledNormal } from '../../nn/initial-weights.js';
import { checkImage, checkShape, sizes4 } from '../../ops/shape.js';
import { currentPlacement, type EmbeddingSelector } from './placement.js';
import { checkGridChannels, GRID_TYPES, type GridType, positionGrid } from './position-grid.js';
import { SongUNetCore } from './song-unet-core.js';
import { gridOf, type SongUNetOptions, songUNetRules } from './unet-options.js';

const OWNER = 'SongUNetPosEmbd';

/**
 * Options of {@link SongUNetPosEmbd}. Three defaults differ from {@link SongUNet}'s: `channelMult`
 * is `[1, 2, 2, 2, 2]`, `attnResolutions` is `[28]` and `dropout` is 0.13.
 */
export interface SongUNetPosEmbdOptions extends SongUNetOptions {
  /** Default: `sinusoidal`. */
  gridtype?: GridType;
  /** Position channels that the network appends. `inChannels` counts them too. Default: 4. */
  nGridChannels?: number;
}

function resolve(given: SongUNetPosEmbdOptions): Required<SongUNetPosEmbdOptions> {
  const options = resolveOptions(OWNER, given, {
    ...songUNetRules(),
    channelMult: [listOf(integer()), [1, 2, 2, 2, 2]],
    attnResolutions: [listOf(integer(), 0), [28]],
    dropout: [fraction(), 0.13],
    gridtype: [oneOf(GRID_TYPES), 'sinusoidal'],
    nGridChannels: [integer(0), 4],
  });
  const { inChannels, nGridChannels, gridtype } = options;
  checkGridChannels(OWNER, gridtype, nGridChannels);
  // As in PhysicsNeMo, whose checkpoints count them that way.
  if (inChannels > nGridChannels) return options;
  throw new ArgumentError(
    `${OWNER}: inChannels (${inChannels}) must count the data's channels and the ` +
      `${nGridChannels} of nGridChannels.`,
  );
}

/** A {@link SongUNet} that appends position channels to its input, so it can learn local detail. */
export class SongUNetPosEmbd extends SongUNetCore<Required<SongUNetPosEmbdOptions>> {
  private readonly grid?: tf.Variable;

  constructor(options: SongUNetPosEmbdOptions) {
    super(OWNER, resolve(options));
    const { gridtype, nGridChannels, imgResolution } = this.options;
    if (nGridChannels === 0) return;
    const shape = [nGridChannels, ...gridOf(imgResolution)];
    this.grid =
      gridtype === 'learnable'
        ? this.addParameter('pos_embd', scaledNormal(shape, 1))
        : this.addBuffer('pos_embd', positionGrid(gridtype, shape), 'never');
  }

  /**
   * @param x - `[batch, inChannels - nGridChannels, height, width]`: the whole grid, or windows
   * @param noiseLabels - `[batch]` or `[1]`
   * @param classLabels - `[batch, labelDim]`, when `labelDim` is not 0
   * @param globalIndex - `[windows, 2, height, width]`: the row and column of each window's pixels
   *   in the whole grid. The batch holds one sample's windows after another's.
   * @param embeddingSelector - another way to place windows
   * @param augmentLabels - `[batch, augmentDim]`
   * @returns `[batch, outChannels, height, width]`
   */
  forward(
    x: tf.Tensor,
    noiseLabels: tf.Tensor,
    classLabels?: tf.Tensor,
    globalIndex?: tf.Tensor,
    embeddingSelector?: EmbeddingSelector,
    augmentLabels?: tf.Tensor,
  ): tf.Tensor {
    const { inChannels, nGridChannels } = this.options;
    checkImage(OWNER, 'x', x, inChannels - nGridChannels, 'inChannels less nGridChannels');
    if (globalIndex && embeddingSelector) {
      throw new ArgumentError(`${OWNER}: give globalIndex or embeddingSelector, not both.`);
    }
    const labels = { noiseLabels, classLabels, augmentLabels };
    const { grid } = this;
    if (!grid) return this.run(x, labels);
    return tf.tidy(() => {
      const select = embeddingSelector ?? (globalIndex ? undefined : currentPlacement());
      const positions = select?.(grid) ?? positionsOf(x, grid, globalIndex);
      checkShape(OWNER, 'the selected embedding', positions, x.shape.with(1, nGridChannels));
      return this.run(tf.concat([tf.cast(x, 'float32'), positions], 1), labels);
    });
  }
}

/** The position channels of each image in `x`. */
function positionsOf(x: tf.Tensor, grid: tf.Tensor, globalIndex?: tf.Tensor): tf.Tensor {
  const [batch, , height, width] = sizes4(x);
  const [channels, gridHeight, gridWidth] = (grid as tf.Tensor3D).shape;
  let windows = tf.expandDims(grid, 0);
  if (globalIndex) {
    const counts = Array.from({ length: batch }, (_, i) => i + 1).filter((n) => batch % n === 0);
    checkShape(OWNER, 'globalIndex', globalIndex, [counts, 2, height, width]);
    const [rows, columns] = tf.unstack(tf.cast(globalIndex, 'int32'), 1);
    const flat = tf.add(tf.mul(rows, tf.scalar(gridWidth, 'int32')), columns);
    const table = tf.transpose(tf.reshape(grid, [channels, -1]));
    const picked = tf.gather(table, tf.reshape(flat, [-1]));
    windows = tf.transpose(tf.reshape(picked, [-1, height, width, channels]), [0, 3, 1, 2]);
  } else {
    checkShape(OWNER, 'x without globalIndex', x, ['batch', 'channels', gridHeight, gridWidth]);
  }
  // Not `tile`, whose gradient loops over every axis.
  return tf.concat(new Array<tf.Tensor>(batch / windows.shape[0]).fill(windows));
}
