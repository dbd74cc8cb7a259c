import { fillGaps } from '../../data/neighbours.js';
import type { Interpolation } from './interpolation.js';
import type { FirstGuess } from './first-guess.js';
import { predictorsOf, regress } from './local-regression.js';
import { type Sources, stencilPredictors } from './stencil.js';
import { counterpartOf } from '../../data/counterpart.js';
import type { Domain } from './domain.js';
import { toModelled, type Transform } from './transform.js';

/** How one input channel is standardised, after its transform. */
export interface InputStatistics {
  transform: Transform;
  mean: number;
  deviation: number;
  detailDeviation: number;
}

/** What one coarse snapshot says about the fine grid before anything is learned. */
export class CoarseView {
  /** Each input on the fine grid. */
  readonly levels: Float32Array[];
  private readonly filled: Float32Array[];
  private readonly standard: Float32Array[];

  constructor(
    private readonly domain: Domain,
    private readonly interpolation: Interpolation,
    private readonly statistics: InputStatistics[],
    coarse: Float32Array[],
  ) {
    // A plane with no value at all stands as the mean.
    this.filled = statistics.map(({ transform, mean }, c) =>
      fillGaps(toModelled(transform, coarse[c]), domain.coarse).map((value) =>
        Number.isNaN(value) ? mean : value,
      ),
    );
    this.standard = statistics.map(({ mean, deviation }, c) =>
      this.filled[c].map((value) => (value - mean) / deviation),
    );
    this.levels = this.filled.map((plane) => interpolation.level(plane));
  }

  /** Two standardised planes on the fine grid for each input: its level and its detail. */
  fields(): Float32Array[] {
    return this.statistics.flatMap(({ mean, deviation, detailDeviation }, c) => [
      this.levels[c].map((value) => (value - mean) / deviation),
      this.interpolation.detail(this.filled[c]).map((value) => value / detailDeviation),
    ]);
  }

  /** What an output is measured from: its coarse counterpart, or else `offset`. */
  base(output: number, offset: number): Float32Array {
    const own = this.inputFor(output);
    return own < 0 ? new Float32Array(this.domain.fine.lat.length).fill(offset) : this.levels[own];
  }

  /** The predictors of an output's ridge regression. */
  predictors(output: number): Float32Array {
    return predictorsOf(this.domain.coarse, this.standard, this.standard[this.inputFor(output)]);
  }

  /** What an output is kriged from. */
  sources(output: number): Sources {
    const own = this.inputFor(output);
    return { own: this.standard[own], others: this.standard.filter((_, c) => c !== own) };
  }

  /** What a first guess adds to an output's `base`. */
  correction(output: number, offset: number, { weights, trust }: FirstGuess): Float32Array {
    const { nearest } = this.interpolation;
    if (trust === undefined) return regress(weights, this.predictors(output), nearest);
    const predictors = stencilPredictors(this.domain.coarse, this.sources(output));
    const base = this.base(output, offset);
    return regress(weights, predictors, nearest).map(
      (value, i) => trust * (value + offset - base[i]),
    );
  }

  /** How an output's counterpart, standardised, departs from its neighbours in each coarse cell. */
  contrast(output: number): Float32Array | undefined {
    const { own } = this.sources(output);
    return own && this.interpolation.contrast(own);
  }

  private inputFor(output: number): number {
    return counterpartOf(this.domain.outputs[output], this.domain.inputs);
  }
}
