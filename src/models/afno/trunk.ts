import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../../core/errors.js';
import {
  fraction,
  integer,
  listOf,
  nonNegative,
  positive,
  rule,
  type Rules,
} from '../../core/options.js';
import { scaledNormal } from '../../nn/initial-weights.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { chain } from '../../ops/chain.js';
import { patchCounts, toPatches } from '../../ops/patches.js';
import { dropout } from '../../ops/random.js';
import { currentRng } from '../../ops/rng.js';
import {
  checkImage,
  checkMultiples,
  checkShape,
  overPixels,
  toChannelsFirst,
} from '../../ops/shape.js';
import { AFNOBlock, type BlockOptions } from './block.js';
import { DEVIATION } from './modulation.js';

/** The options that {@link AFNO} and {@link ModAFNO} share. Where defaults differ, AFNO's is first. */
export interface AFNOTrunkOptions {
  /** `[height, width]`, which `patchSize` must divide. */
  inpShape: readonly number[];
  /** Default: `[16, 16]`, `[2, 2]`. */
  patchSize?: readonly number[];
  /** Default: 256, 512. */
  embedDim?: number;
  /** The number of layers. Default: 4, 12. */
  depth?: number;
  /** The width of each MLP, over `embedDim`. Default: 4, 2. */
  mlpRatio?: number;
  /** Default: 0. */
  dropRate?: number;
  /** The diagonal blocks of the Fourier filter, which must divide `embedDim`. Default: 16, 1. */
  numBlocks?: number;
  /** How far the filtered modes shrink towards 0. Default: 0.01. */
  sparsityThreshold?: number;
  /** The share of the modes that is filtered. Default: 1. */
  hardThresholdingFraction?: number;
}

type Differing = 'patchSize' | 'embedDim' | 'depth' | 'mlpRatio' | 'numBlocks';
type Trunk = Required<AFNOTrunkOptions> & { inChannels: number; outChannels: number };

/** The rules of {@link AFNOTrunkOptions}, with a model's own defaults. */
export const trunkRules = (defaults: Pick<Trunk, Differing>): Rules<AFNOTrunkOptions> => ({
  inpShape: listOf(integer(), 2, 2),
  patchSize: [listOf(integer(), 2, 2), defaults.patchSize],
  embedDim: [integer(), defaults.embedDim],
  depth: [integer(), defaults.depth],
  mlpRatio: [positive(), defaults.mlpRatio],
  dropRate: [fraction(), 0],
  numBlocks: [integer(), defaults.numBlocks],
  sparsityThreshold: [nonNegative(), 0.01],
  hardThresholdingFraction: [
    rule('above 0 and at most 1', (value) => positive().accepts(value) && value <= 1),
    1,
  ],
});

/** Patches in, a stack of Fourier blocks, patches out. */
export class AFNOTrunk<Options extends Trunk> extends Module<Options> {
  private readonly positions: tf.Variable;
  private readonly embed: Weights;
  private readonly blocks: AFNOBlock[];
  private readonly head: Weights;

  /** @internal */
  constructor(
    private readonly owner: string,
    options: Options,
    variant: Pick<BlockOptions, 'modulation' | 'mlpModulation' | 'group'> = {},
  ) {
    super(options);
    const { inpShape, patchSize, inChannels, outChannels, embedDim, numBlocks, depth } = options;
    checkMultiples(owner, 'inpShape', inpShape, patchSize, `patchSize ${show(patchSize)}`);
    if (embedDim % numBlocks !== 0) {
      throw new ArgumentError(
        `${owner}: numBlocks (${numBlocks}) must divide embedDim (${embedDim}).`,
      );
    }
    const grid = patchCounts(inpShape, patchSize);
    this.positions = this.addParameter(
      'pos_embed',
      scaledNormal([1, grid[0] * grid[1], embedDim], DEVIATION),
    );
    this.embed = this.addModule(
      'patch_embed.proj',
      new Weights([embedDim, inChannels, ...patchSize]),
    );
    this.blocks = Array.from({ length: depth }, (_, i) =>
      this.addModule(`blocks.${i}`, new AFNOBlock({ ...options, ...variant, grid })),
    );
    const outputs = outChannels * patchSize[0] * patchSize[1];
    this.head = this.addModule(
      'head',
      new Weights([outputs, embedDim], { bias: false, deviation: DEVIATION }),
    );
  }

  /** @internal Throws unless `x` is an input of this model. */
  protected checkInput(x: tf.Tensor): void {
    const { inChannels, inpShape } = this.options;
    checkImage(this.owner, 'x', x, inChannels, 'inChannels');
    checkShape(this.owner, 'x', x, ['batch', inChannels, ...inpShape]);
  }

  /**
   * @internal The caller owns the intermediate tensors.
   * @param offset - `[batch, embedDim]`, added to every token
   */
  protected run(x: tf.Tensor, embedding?: tf.Tensor, offset?: tf.Tensor): tf.Tensor {
    const { patchSize, inpShape, outChannels, dropRate } = this.options;
    const [rows, columns] = patchCounts(inpShape, patchSize);
    const positions = tf.reshape(this.positions, [rows, columns, -1]);
    let tokens = tf.add(this.embed.forward(toPatches(x, patchSize)), positions);
    if (this.training && dropRate > 0) tokens = dropout(tokens, dropRate, currentRng().nextKey());
    if (offset) tokens = tf.add(tokens, overPixels(offset));
    const mixed = chain(this.blocks, tokens, (block, h) => block.forward(h, embedding));
    // The head lays each patch out as (row, column, channel).
    const lines = tf.reshape(this.head.forward(mixed), [
      -1,
      columns,
      patchSize[0],
      patchSize[1] * outChannels,
    ]);
    return toChannelsFirst(
      tf.reshape(tf.transpose(lines, [0, 2, 1, 3]), [-1, ...inpShape, outChannels]),
    );
  }
}
