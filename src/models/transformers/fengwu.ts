import * as tf from '@tensorflow/tfjs-core';
import { integer, listOf, resolveOptions } from '../../core/options.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { patchCounts, toPatches } from '../../ops/patches.js';
import { checkShape } from '../../ops/shape.js';
import { DROP_PATH, earthStage, halved, Merge, PatchRecovery, Split } from './earth-layers.js';
import type { WindowStage } from './window-block.js';
import type { Volume } from './window-layout.js';

const GROUPS = ['surface', 'z', 'r', 'u', 'v', 't'];
const SURFACE = 4;

/** Options of {@link Fengwu}. */
export interface FengwuOptions {
  /** `[height, width]`. Default: `[721, 1440]`. */
  imgSize?: readonly number[];
  /** The number of pressure levels. Default: 37. */
  pressureLevel?: number;
  /** Default: 192. */
  embedDim?: number;
  /** `[height, width]`. Default: `[4, 4]`. */
  patchSize?: readonly number[];
  /** For the fine and the coarse stages. Only the first two count. Default: `[6, 12, 12, 6]`. */
  numHeads?: readonly number[];
  /** `[groups, height, width]`, in tokens. Default: `[2, 6, 12]`. */
  windowSize?: readonly number[];
}

/**
 * FengWu (Chen et al. 2023): a transformer encoder and decoder for the surface and for each of five
 * upper-air variables, joined by one that mixes them.
 */
export class Fengwu extends Module<Required<FengwuOptions>> {
  private readonly channels: number[];
  private readonly encoders: {
    embed: Weights;
    fine: WindowStage;
    merge: Merge;
    coarse: WindowStage;
  }[];
  private readonly fuser: WindowStage;
  private readonly decoders: {
    coarse: WindowStage;
    split: Split;
    fine: WindowStage;
    recover: PatchRecovery;
  }[];

  constructor(options: FengwuOptions = {}) {
    super(
      resolveOptions('Fengwu', options, {
        imgSize: [listOf(integer(), 2, 2), [721, 1440]],
        pressureLevel: [integer(), 37],
        embedDim: [integer(), 192],
        patchSize: [listOf(integer(), 2, 2), [4, 4]],
        numHeads: [listOf(integer(), 2), [6, 12, 12, 6]],
        windowSize: [listOf(integer(), 3, 3), [2, 6, 12]],
      }),
    );
    const {
      imgSize,
      pressureLevel,
      embedDim: width,
      patchSize,
      numHeads,
      windowSize,
    } = this.options;
    const [rows, columns] = patchCounts(imgSize, patchSize);
    const volume: Volume = [1, rows, columns];
    const flat = { owner: 'Fengwu', window: [1, windowSize[1], windowSize[2]] as const };
    const fine = { ...flat, volume, width, heads: numHeads[0], dropPath: DROP_PATH.fine };
    const coarse = {
      ...flat,
      volume: halved(volume),
      width: 2 * width,
      heads: numHeads[1],
      dropPath: DROP_PATH.coarse,
    };
    this.channels = GROUPS.map((_, g) => (g === 0 ? SURFACE : pressureLevel));

    this.encoders = GROUPS.map((name, g) => ({
      embed: this.addModule(
        `encoder_${name}.patchembed2d.proj`,
        new Weights([width, this.channels[g], ...patchSize]),
      ),
      fine: this.addModule(`encoder_${name}.blocks`, earthStage(fine, true)),
      merge: this.addModule(`encoder_${name}.downsample`, new Merge(volume, width)),
      coarse: this.addModule(`encoder_${name}.blocks_middle`, earthStage(coarse, true)),
    }));
    this.fuser = this.addModule(
      'fuser.blocks',
      earthStage({
        ...coarse,
        volume: [GROUPS.length, coarse.volume[1], coarse.volume[2]],
        window: windowSize as Volume,
        dropPath: DROP_PATH.coarse.map(() => 0.2),
      }),
    );
    this.decoders = GROUPS.map((name, g) => ({
      coarse: this.addModule(`decoder_${name}.blocks_middle`, earthStage(coarse, true)),
      split: this.addModule(`decoder_${name}.upsample`, new Split(volume, width)),
      fine: this.addModule(`decoder_${name}.blocks`, earthStage(fine, true)),
      recover: this.addModule(
        `decoder_${name}.patchrecovery2d`,
        new PatchRecovery(2 * width, this.channels[g], patchSize, imgSize),
      ),
    }));
  }

  /**
   * Joins the fields into the input of {@link forward}. `surface` is `[batch, 4, ...imgSize]`, and
   * each of the others `[batch, pressureLevel, ...imgSize]`.
   */
  prepareInput(
    surface: tf.Tensor,
    z: tf.Tensor,
    r: tf.Tensor,
    u: tf.Tensor,
    v: tf.Tensor,
    t: tf.Tensor,
  ): tf.Tensor {
    const groups = [surface, z, r, u, v, t];
    groups.forEach((x, g) =>
      checkShape('Fengwu', GROUPS[g], x, [
        g === 0 ? 'batch' : surface.shape[0],
        this.channels[g],
        ...this.options.imgSize,
      ]),
    );
    return tf.concat(groups, 1);
  }

  /** `[batch, 4 + 5 × pressureLevel, ...imgSize]` to the six tensors that {@link prepareInput} takes. */
  forward(x: tf.Tensor): tf.Tensor[] {
    const { imgSize, pressureLevel, patchSize, embedDim } = this.options;
    checkShape('Fengwu', 'x', x, ['batch', SURFACE + 5 * pressureLevel, ...imgSize]);
    return tf.tidy(() => {
      const encoded = tf.split(x, this.channels, 1).map((fields, g) =>
        tf.tidy(() => {
          const { embed, fine, merge, coarse } = this.encoders[g];
          const skip = fine.forward(
            tf.reshape(embed.forward(toPatches(fields, patchSize)), [x.shape[0], -1, embedDim]),
          );
          return { skip, tokens: coarse.forward(merge.forward(skip)) };
        }),
      );
      const fused = this.fuser.forward(
        tf.concat(
          encoded.map(({ tokens }) => tokens),
          1,
        ),
      );
      return tf.split(fused, GROUPS.length, 1).map((tokens, g) =>
        tf.tidy(() => {
          const { coarse, split, fine, recover } = this.decoders[g];
          return recover.forward(
            tf.concat([fine.forward(split.forward(coarse.forward(tokens))), encoded[g].skip], 2),
          );
        }),
      );
    });
  }
}
