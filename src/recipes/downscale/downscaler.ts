import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../../core/errors.js';
import { MultiDiffusion } from '../../diffusion/patching/multi-diffusion.js';
import { type RandomSource, Rng, withRng } from '../../ops/rng.js';
import { inGroups } from '../periods.js';
import { splitOverRanks } from '../ranks.js';
import { corrDiffMethod } from './corrdiff-methods.js';
import { stackImages } from './examples.js';
import type { Features } from './features.js';
import type { Method } from './method.js';
import type { Snapshot } from './domain.js';
import type { Settings } from './settings.js';
import { sfmMethod } from './sfm-methods.js';

/** The streams that the seed is forked into. */
export const STREAMS = { weights: 2, order: 3, validation: 4, calibration: 5, members: 6 };
/** The most cells that are sampled at once, unless one member has more. */
const BATCH_CELLS = 1 << 16;

/** The networks' outputs for one time step, before calibration. */
export interface Draws {
  members: Float32Array[];
  /**
   * The sample that no noise gives. Members are scaled about it, so each depends on its seed alone.
   */
  centre?: Float32Array;
}

const NO_NOISE: RandomSource = {
  normal: (shape) => tf.zeros([...shape]),
  uniform: (shape) => tf.zeros([...shape]),
};

function tilesFor(
  { window, stride, channelMult }: Settings,
  { size }: Features,
): MultiDiffusion | undefined {
  if (!window && stride) throw new ArgumentError('stride needs a window.');
  if (!window) return undefined;
  const step = 2 ** (channelMult.length - 1);
  if (window % step === 0)
    return new MultiDiffusion({ imgShape: [size.height, size.width], window, stride });
  throw new ArgumentError(
    `window must be a multiple of ${step}, for the U-Net's levels, but is ${window}.`,
  );
}

/** A method's networks, with all that turns a coarse snapshot into an ensemble. */
export class Downscaler {
  readonly method: Method;
  /** The run's windows, if it has any. */
  readonly tiles?: MultiDiffusion;
  /** For each output channel, what multiplies a member's distance from the centre. */
  spreadFactors?: number[];

  /** The networks start with random weights. */
  constructor(
    settings: Settings,
    readonly features: Features,
  ) {
    const rng = new Rng(settings.seed).fork(STREAMS.weights);
    const tiles = (this.tiles = tilesFor(settings, features));
    const build = settings.method.startsWith('sfm') ? sfmMethod : corrDiffMethod;
    this.method = withRng(rng, () => build(settings, features, (net) => tiles?.wrap(net) ?? net));
  }

  /** Each member's planes in physical units. Member m draws from `rng.fork(m)`. */
  async ensemble(snapshot: Snapshot, count: number, rng: Rng, signal?: AbortSignal) {
    const { input, decode } = this.features.encode(snapshot);
    const draws = await this.draw(input, count, rng, this.spreadFactors !== undefined, signal);
    return scaleSpread(draws, this.spreadFactors).map(decode);
  }

  /** Samples `count` members from the networks' input, and the centre if it is asked for. The ranks split them. */
  async draw(
    image: Float32Array,
    count: number,
    rng: Rng,
    withCentre: boolean,
    signal?: AbortSignal,
  ): Promise<Draws> {
    const generators: RandomSource[] = Array.from({ length: count }, (_, m) => rng.fork(m));
    if (withCentre) generators.push(NO_NOISE);
    const outputs = await splitOverRanks(generators, (own) => this.sample(image, own, signal));
    return { members: outputs.slice(0, count), centre: outputs.at(count) };
  }

  /** One output for each generator. */
  private async sample(image: Float32Array, generators: RandomSource[], signal?: AbortSignal) {
    const { size } = this.features;
    const outputs: Float32Array[] = [];
    for (const group of inGroups(generators, Math.ceil(BATCH_CELLS / (size.height * size.width)))) {
      const input = stackImages(
        group.map(() => image),
        size,
      );
      const output = await this.method
        .sample(input, Rng.stack(group), signal)
        .finally(() => input.dispose());
      const values = await output.data<'float32'>().finally(() => output.dispose());
      const length = values.length / group.length;
      outputs.push(...group.map((_, i) => values.subarray(i * length, (i + 1) * length)));
    }
    return outputs;
  }

  dispose(): void {
    for (const network of Object.values(this.method.networks)) network.dispose();
  }
}

/** The members, with each channel's distance from the centre multiplied by its factor. */
export function scaleSpread(
  { members, centre }: Draws,
  factors?: readonly number[],
): Float32Array[] {
  if (!centre || !factors) return members;
  const cells = centre.length / factors.length;
  return members.map((member) =>
    member.map((value, i) => centre[i] + (value - centre[i]) * factors[Math.floor(i / cells)]),
  );
}
