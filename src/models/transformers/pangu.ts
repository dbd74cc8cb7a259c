import * as tf from '@tensorflow/tfjs-core';
import { integer, listOf, resolveOptions } from '../../core/options.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { chain } from '../../ops/chain.js';
import { centredMargins, patchCounts, toPatches } from '../../ops/patches.js';
import { checkShape } from '../../ops/shape.js';
import { DROP_PATH, earthStage, halved, Merge, PatchRecovery, Split } from './earth-layers.js';
import type { Volume } from './window-layout.js';

const [SURFACE, MASKS, UPPER_AIR, LEVELS] = [4, 3, 5, 13];

/** Options of {@link Pangu}. */
export interface PanguOptions {
  /** `[height, width]`. Default: `[721, 1440]`. */
  imgSize?: readonly number[];
  /** `[levels, height, width]`. Default: `[2, 4, 4]`. */
  patchSize?: readonly number[];
  /** Default: 192. */
  embedDim?: number;
  /** For each of the four stages. Default: `[6, 12, 12, 6]`. */
  numHeads?: readonly number[];
  /** `[levels, height, width]`, in tokens. Default: `[2, 6, 12]`. */
  windowSize?: readonly number[];
}

/** Pangu-Weather (Bi et al. 2023): a transformer in 3-D windows, for 4 surface fields and 5 on 13 levels. */
export class Pangu extends Module<Required<PanguOptions>> {
  private readonly embed: Weights[];
  private readonly first: { forward(x: tf.Tensor): tf.Tensor };
  private readonly rest: Pangu['first'][];
  private readonly recover: PatchRecovery[];

  constructor(options: PanguOptions = {}) {
    super(
      resolveOptions('Pangu', options, {
        imgSize: [listOf(integer(), 2, 2), [721, 1440]],
        patchSize: [listOf(integer(), 3, 3), [2, 4, 4]],
        embedDim: [integer(), 192],
        numHeads: [listOf(integer(), 4, 4), [6, 12, 12, 6]],
        windowSize: [listOf(integer(), 3, 3), [2, 6, 12]],
      }),
    );
    const { imgSize, patchSize, embedDim: width, numHeads, windowSize } = this.options;
    const [levels, rows, columns] = patchCounts([LEVELS, ...imgSize], patchSize);
    const fine: Volume = [levels + 1, rows, columns];
    const stage = (n: number) => {
      const scale =
        n === 1 || n === 4
          ? { volume: fine, width, dropPath: DROP_PATH.fine }
          : { volume: halved(fine), width: 2 * width, dropPath: DROP_PATH.coarse };
      const shared = { owner: 'Pangu', heads: numHeads[n - 1], window: windowSize as Volume };
      return this.addModule(`layer${n}.blocks`, earthStage({ ...scale, ...shared }));
    };
    this.embed = [
      this.addModule(
        'patchembed2d.proj',
        new Weights([width, SURFACE + MASKS, ...patchSize.slice(1)]),
      ),
      this.addModule('patchembed3d.proj', new Weights([width, UPPER_AIR, ...patchSize])),
    ];
    this.first = stage(1);
    this.rest = [
      this.addModule('downsample', new Merge(fine, width)),
      stage(2),
      stage(3),
      this.addModule('upsample', new Split(fine, width)),
      stage(4),
    ];
    this.recover = [
      this.addModule(
        'patchrecovery2d',
        new PatchRecovery(2 * width, SURFACE, patchSize.slice(1), imgSize),
      ),
      this.addModule(
        'patchrecovery3d',
        new PatchRecovery(2 * width, UPPER_AIR, patchSize, [LEVELS, ...imgSize]),
      ),
    ];
  }

  /**
   * Joins the fields into the input of {@link forward}, `[batch, 72, ...imgSize]`.
   *
   * @param surface - `[batch, 4, ...imgSize]`
   * @param surfaceMask - static fields, `[3, ...imgSize]` or `[batch, 3, ...imgSize]`
   * @param upperAir - `[batch, 5, 13, ...imgSize]`
   */
  prepareInput(surface: tf.Tensor, surfaceMask: tf.Tensor, upperAir: tf.Tensor): tf.Tensor {
    const { imgSize } = this.options;
    checkShape('Pangu', 'surface', surface, ['batch', SURFACE, ...imgSize]);
    const [batch] = surface.shape;
    checkShape('Pangu', 'surfaceMask', surfaceMask, [
      ...(surfaceMask?.rank === 4 ? [batch] : []),
      MASKS,
      ...imgSize,
    ]);
    checkShape('Pangu', 'upperAir', upperAir, [batch, UPPER_AIR, LEVELS, ...imgSize]);
    return tf.tidy(() => {
      const masks = tf.broadcastTo(tf.cast(surfaceMask, 'float32'), [batch, MASKS, ...imgSize]);
      return tf.concat([surface, masks, tf.reshape(upperAir, [batch, -1, ...imgSize])], 1);
    });
  }

  /** `[batch, 72, ...imgSize]` to the surface `[batch, 4, ...imgSize]` and the upper air `[batch, 5, 13, ...imgSize]`. */
  forward(x: tf.Tensor): [surface: tf.Tensor, upperAir: tf.Tensor] {
    checkShape('Pangu', 'x', x, [
      'batch',
      SURFACE + MASKS + UPPER_AIR * LEVELS,
      ...this.options.imgSize,
    ]);
    const [rows, columns] = patchCounts(this.options.imgSize, this.options.patchSize.slice(1));
    return tf.tidy(() => {
      const skip = tf.tidy(() => this.first.forward(this.tokensOf(x)));
      const joined = tf.tidy(() =>
        tf.concat([chain(this.rest, skip, (layer, h) => layer.forward(h)), skip], 2),
      );
      const [surface, upperAir] = tf.split(joined, [rows * columns, -1], 1);
      return [this.recover[0].forward(surface), this.recover[1].forward(upperAir)];
    });
  }

  private tokensOf(x: tf.Tensor): tf.Tensor {
    const { imgSize, patchSize, embedDim } = this.options;
    const [batch, sizes] = [x.shape[0], [LEVELS, ...imgSize]];
    // PhysicsNeMo pads the upper air's rows by their remainder over the patch's *levels*.
    const remainder = imgSize[0] % patchSize[0];
    const margins = centredMargins(sizes, patchSize).with(
      1,
      remainder && Math.max(0, patchSize[1] - remainder) >> 1,
    );
    return tf.tidy(() => {
      const [surface, upperAir] = tf.split(x, [SURFACE + MASKS, -1], 1);
      const patches = [
        toPatches(surface, patchSize.slice(1)),
        toPatches(tf.reshape(upperAir, [batch, UPPER_AIR, ...sizes]), patchSize, margins),
      ];
      return tf.concat(
        patches.map((part, i) => tf.reshape(this.embed[i].forward(part), [batch, -1, embedDim])),
        1,
      );
    });
  }
}
