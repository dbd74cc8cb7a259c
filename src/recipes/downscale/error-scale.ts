import { CellMoments, RunningMoments } from '../../core/moments.js';
import type { Size } from '../../data/grid.js';
import { neighbourMeans } from '../../data/neighbours.js';
import { thinned } from '../periods.js';

/** Roughness is measured in the cell, around it and over its region: after so many smoothings. */
const SMOOTHINGS = [0, 2, 12];
/** This share of the grid's mean is added to each cell's, lest a quiet cell divide by nothing. */
const POOLING = 0.1;
/** The least variance, relative to the usual one. */
const FLOOR = 0.01;
/** About the most values that the coefficients are fitted to. */
const POINTS = 50_000;
const ITERATIONS = 50;

/** How the size of the first guess's error follows the weather. */
export interface ErrorScale {
  /** The mean of each coarse cell's contrast with its neighbours, through time. */
  contrastMean: Float32Array;
  /** Its standard deviation. */
  contrastDeviation: Float32Array;
  /** The variance's terms: a constant, and one for each measure of roughness. None is negative. */
  coefficients: number[];
}

type Climate = Omit<ErrorScale, 'coefficients'>;

function pooled(plane: Float32Array): Float32Array {
  const { mean } = new RunningMoments().add(plane);
  return plane.map((value) => (value + POOLING * mean) / (1 + POOLING) || Infinity);
}

function smoothings(plane: Float32Array, size: Size): Float32Array[] {
  let passes = 0;
  return SMOOTHINGS.map((wanted) => {
    for (; passes < wanted; passes++) plane = neighbourMeans(plane, size);
    return plane;
  });
}

/** A function from the contrast to planes that are about 1 in the usual weather. */
function roughness({ contrastMean: mean, contrastDeviation: deviation }: Climate, size: Size) {
  const usual = [
    deviation.map((value) => value ** 2),
    deviation.map((value, i) => value ** 2 + mean[i] ** 2),
  ].flatMap((plane) => smoothings(plane, size).map(pooled));
  // For temperature it is the unusual contrast that tells, and for rain any contrast at all.
  return (contrast: Float32Array) => [
    contrast.map(() => 1),
    ...[contrast.map((value, i) => (value - mean[i]) ** 2), contrast.map((value) => value ** 2)]
      .flatMap((plane) => smoothings(plane, size))
      .map((plane, k) => plane.map((value, i) => value / usual[k][i])),
  ];
}

/** A function from the contrast to the error's variance in each coarse cell, over its usual one. */
export function relativeVariance(scale: ErrorScale, size: Size) {
  const measure = roughness(scale, size);
  return (contrast: Float32Array): Float32Array => {
    const terms = measure(contrast);
    return contrast.map((_, i) =>
      terms.reduce((sum, term, k) => sum + scale.coefficients[k] * term[i], FLOOR),
    );
  };
}

/** The Gaussian likelihood's maximum, by multiplicative steps, which keep each coefficient ≥ 0. */
function fitCoefficients(terms: number[][], squares: number[]): number[] {
  let coefficients = terms.map(() => 1 / terms.length);
  for (let step = 0; step < ITERATIONS; step++) {
    const [up, down] = [0, 1].map(() => new Float64Array(terms.length));
    for (let i = 0; i < squares.length; i++) {
      let variance = FLOOR;
      for (let k = 0; k < terms.length; k++) variance += coefficients[k] * terms[k][i];
      for (let k = 0; k < terms.length; k++) {
        up[k] += (terms[k][i] * squares[i]) / variance ** 2;
        down[k] += terms[k][i] / variance;
      }
    }
    coefficients = coefficients.map((value, k) => value * Math.sqrt(up[k] / down[k] || 0));
  }
  return coefficients;
}

/** Fits an {@link ErrorScale} in two passes over the same time steps. */
export class ErrorScaleFit {
  private readonly contrasts: CellMoments;
  private readonly errors: CellMoments;
  private times = 0;
  private learned?: Climate & { measure: ReturnType<typeof roughness>; usual: Float32Array };
  private readonly terms: number[][] = [];
  private readonly squares: number[] = [];

  /** @param nearest - each fine cell's coarse one */
  constructor(
    private readonly size: Size,
    private readonly nearest: Int32Array,
  ) {
    [this.contrasts, this.errors] = [0, 1].map(() => new CellMoments(size.height * size.width));
  }

  /** The first pass, which learns what is usual. `error` is on the fine grid, and may hold NaN. */
  survey(contrast: Float32Array, error: Float32Array): void {
    this.contrasts.add(contrast);
    this.errors.add(this.meanSquares(error));
    this.times++;
  }

  /** The second pass. */
  add(contrast: Float32Array, error: Float32Array): void {
    const { measure, usual } = this.climate();
    const [terms, squares] = [measure(contrast), this.meanSquares(error)];
    const known = [...squares.keys()].filter((cell) => !Number.isNaN(squares[cell]));
    // Each time starts at another cell, so that all are seen.
    const start = this.squares.length % Math.max(1, known.length - 1);
    for (const i of thinned([...known.keys()], Math.ceil(POINTS / this.times))) {
      const cell = known[(start + i) % known.length];
      this.squares.push(squares[cell] / usual[cell]);
      terms.forEach((term, k) => (this.terms[k] ??= []).push(term[cell]));
    }
  }

  /** Nothing if there was no error to learn from. */
  result(): ErrorScale | undefined {
    if (!this.squares.some((square) => square > 0)) return undefined;
    const { contrastMean, contrastDeviation } = this.climate();
    const coefficients = fitCoefficients(this.terms, this.squares);
    return { contrastMean, contrastDeviation, coefficients };
  }

  private climate() {
    if (this.learned) return this.learned;
    const { contrasts, errors, size } = this;
    const climate = { contrastMean: contrasts.means(), contrastDeviation: contrasts.deviations() };
    const usual = pooled(errors.means());
    return (this.learned = { ...climate, measure: roughness(climate, size), usual });
  }

  private meanSquares(error: Float32Array): Float32Array {
    const [sums, counts] = [0, 1].map(() => new Float32Array(this.size.height * this.size.width));
    error.forEach((value, i) => {
      if (Number.isNaN(value)) return;
      sums[this.nearest[i]] += value ** 2;
      counts[this.nearest[i]]++;
    });
    return sums.map((sum, cell) => sum / counts[cell]);
  }
}
