import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import {
  either,
  flag,
  integer,
  listOf,
  oneOf,
  optional,
  resolveOptions,
} from '../../core/options.js';
import { checkShape } from '../../ops/shape.js';
import { gatherFromParallelRegion, scatterToParallelRegion } from '../../parallel/mappings.js';
import { groupOf, type ProcessGroup, splitSizes } from '../../parallel/process-group.js';
import { startAlike } from '../../parallel/split-parameters.js';
import type { AFNOOptions } from './afno.js';
import { AFNOTrunk, type AFNOTrunkOptions, trunkRules } from './trunk.js';

const [OWNER, GROUP] = ['DistributedAFNO', 'model_parallel'];

/** Options of {@link DistributedAFNO}. The defaults are those of {@link AFNO}, but for `numBlocks`. */
export interface DistributedAFNOOptions extends Omit<AFNOTrunkOptions, 'patchSize' | 'dropRate'> {
  inChannels: number;
  /** Default: `inChannels`. */
  outChannels?: number;
  /** One size for both axes, or `[height, width]`. Default: 16. */
  patchSize?: number | readonly number[];
  /** The diagonal blocks of the Fourier filter, which the ranks share out evenly. Default: 4. */
  numBlocks?: number;
  /** There is no dropout. */
  dropRate?: 0;
  /** Whether each rank gives only its equal share of the input's channels. Default: `false`. */
  channelParallelInputs?: boolean;
  /**
   * Whether each rank gets only its equal share of the output's channels. Gradients are then those of
   * the sum of the ranks' losses. Default: `false`.
   */
  channelParallelOutputs?: boolean;
}

type Settings = Required<
  AFNOOptions & Pick<DistributedAFNOOptions, 'channelParallelInputs' | 'channelParallelOutputs'>
>;

function resolve(given: DistributedAFNOOptions): Settings {
  const { patchSize, outChannels, ...options } = resolveOptions<
    DistributedAFNOOptions,
    'outChannels'
  >(OWNER, given, {
    inChannels: integer(),
    outChannels: optional(integer()),
    ...trunkRules({ patchSize: [16, 16], embedDim: 256, depth: 4, mlpRatio: 4, numBlocks: 4 }),
    patchSize: [either(integer(), listOf(integer(), 2, 2)), 16],
    dropRate: [oneOf([0]), 0],
    channelParallelInputs: [flag(), false],
    channelParallelOutputs: [flag(), false],
  });
  return {
    ...options,
    outChannels: outChannels ?? options.inChannels,
    patchSize: typeof patchSize === 'number' ? [patchSize, patchSize] : patchSize,
  };
}

function checkShares(options: Settings, { size }: ProcessGroup): void {
  const shared = {
    numBlocks: options.numBlocks,
    'embedDim × mlpRatio': Math.floor(options.embedDim * options.mlpRatio),
    ...(options.channelParallelInputs && { inChannels: options.inChannels }),
    ...(options.channelParallelOutputs && { outChannels: options.outChannels }),
  };
  for (const [name, count] of Object.entries(shared)) {
    if (count % size === 0) continue;
    throw new ArgumentError(
      `${OWNER}: ${name} is ${count}, but must be a multiple of the ${size} ranks of ${GROUP}.`,
    );
  }
}

/**
 * An {@link AFNO} whose filter blocks and MLPs are split over the ranks of the group `model_parallel`.
 * All of them construct it and call it together, on the same batch. Its gathered weights are an
 * `AFNO`'s.
 *
 * @example
 * DistributedManager.createProcessSubgroup('model_parallel', 2);
 * new DistributedAFNO({ inpShape: [32, 64], inChannels: 2, patchSize: 4 });
 */
export class DistributedAFNO extends AFNOTrunk<Settings> {
  private readonly group: ProcessGroup;

  constructor(given: DistributedAFNOOptions) {
    const [options, group] = [resolve(given), groupOf(GROUP)];
    checkShares(options, group);
    super(OWNER, options, { group });
    this.group = group;
    startAlike(group, this.parameters());
  }

  /**
   * `[batch, inChannels, ...inpShape]` to `[batch, outChannels, ...inpShape]`. A side that is channel
   * parallel has only this rank's channels.
   */
  forward(x: tf.Tensor): tf.Tensor {
    const { inChannels, inpShape, channelParallelInputs, channelParallelOutputs } = this.options;
    const { group } = this;
    const shares = splitSizes(inChannels, group.size);
    if (channelParallelInputs) checkShape(OWNER, 'x', x, ['batch', shares[0], ...inpShape]);
    else this.checkInput(x);
    return tf.tidy(() => {
      const y = this.run(
        channelParallelInputs
          ? gatherFromParallelRegion(tf.cast(x, 'float32'), 1, shares, group)
          : x,
      );
      return channelParallelOutputs ? scatterToParallelRegion(y, 1, group) : y;
    });
  }
}
