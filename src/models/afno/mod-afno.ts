import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import { flag, integer, object, oneOf, resolveOptions } from '../../core/options.js';
import { Weights } from '../../nn/weights.js';
import { checkShape } from '../../ops/shape.js';
import { ModEmbedNet, type ModEmbedOptions, resolveModEmbed } from './modulation.js';
import { AFNOTrunk, type AFNOTrunkOptions, trunkRules } from './trunk.js';

/** Options of {@link ModAFNO}. */
export interface ModAFNOOptions extends AFNOTrunkOptions {
  /** Default: 155. */
  inChannels?: number;
  /** Default: 73. */
  outChannels?: number;
  embedModel?: ModEmbedOptions;
  /** The width of the conditioning's embedding. Default: 64. */
  modDim?: number;
  /** Default: `true`. */
  modulateFilter?: boolean;
  /** Default: `true`. */
  modulateMlp?: boolean;
  /** The numbers that scale and shift the filter. Default: `complex`. */
  scaleShiftMode?: 'complex' | 'real';
}

function resolve(given: ModAFNOOptions): Required<ModAFNOOptions> {
  const options = resolveOptions('ModAFNO', given, {
    inChannels: [integer(), 155],
    outChannels: [integer(), 73],
    embedModel: [object(), {}],
    modDim: [integer(), 64],
    modulateFilter: [flag(), true],
    modulateMlp: [flag(), true],
    scaleShiftMode: [oneOf(['complex', 'real']), 'complex'],
    ...trunkRules({ patchSize: [2, 2], embedDim: 512, depth: 12, mlpRatio: 2, numBlocks: 1 }),
  });
  if (!options.modulateFilter && !options.modulateMlp) return options;
  const { modDim } = options;
  const embedModel = resolveModEmbed({ dim: modDim, ...options.embedModel });
  if (embedModel.dim !== modDim) {
    throw new ArgumentError(
      `ModAFNO: embedModel.dim is ${embedModel.dim}, but modDim is ${modDim}.`,
    );
  }
  if (embedModel.method === 'sinusoidal' && modDim % 2 === 1) {
    throw new ArgumentError(`ModAFNO: sines and cosines need an even modDim, not ${modDim}.`);
  }
  return { ...options, embedModel };
}

/**
 * An AFNO whose layers are scaled and shifted by a conditioning value (Leinonen et al. 2024). It
 * interpolates in time, with the position in the interval as that value.
 */
export class ModAFNO extends AFNOTrunk<Required<ModAFNOOptions>> {
  private readonly additive: Weights;
  private readonly embedder?: ModEmbedNet;

  constructor(given: ModAFNOOptions) {
    const options = resolve(given);
    const { modDim: dim, scaleShiftMode: mode, modulateFilter, modulateMlp } = options;
    super('ModAFNO', options, {
      modulation: modulateFilter ? { dim, mode } : undefined,
      mlpModulation: modulateMlp ? dim : undefined,
    });
    this.additive = this.addModule('mod_additive_proj', new Weights([options.embedDim, dim]));
    if (modulateFilter || modulateMlp) {
      const embedder = new ModEmbedNet(resolveModEmbed(options.embedModel));
      this.embedder = this.addModule('mod_embed_net', embedder);
    }
  }

  /**
   * @param x - `[batch, inChannels, ...inpShape]`
   * @param mod - `[batch, 1]` or `[batch]`. With no modulation it is the embedding, `[batch, modDim]`.
   * @returns `[batch, outChannels, ...inpShape]`
   */
  forward(x: tf.Tensor, mod: tf.Tensor): tf.Tensor {
    this.checkInput(x);
    const widths = this.embedder ? (mod?.rank === 1 ? [] : [1]) : [this.options.modDim];
    checkShape('ModAFNO', 'mod', mod, [x.shape[0], ...widths]);
    return tf.tidy(() => {
      const embedding = this.embedder?.forward(tf.reshape(tf.cast(mod, 'float32'), [-1, 1])) ?? mod;
      return this.run(x, embedding, this.additive.forward(embedding));
    });
  }
}
