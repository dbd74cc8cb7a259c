import { clampIndex } from '../../core/clamp.js';
import { cholesky } from '../../core/cholesky.js';
import { type Size } from '../../data/grid.js';

/** How many coarse cells to each side a fine cell looks. */
const REACH = 2;
/** The ridge penalties to choose from, relative to each predictor's mean square. */
const PENALTIES = [1e-3, 1e-2, 1e-1, 1, 10];

/**
 * For each coarse cell, the predictors of the fine cells nearest to it, `[cells, count]`: 1, the
 * value there of each of `planes`, and how the cells around differ from it in `own`.
 */
export function predictorsOf(size: Size, planes: Float32Array[], own?: Float32Array): Float32Array {
  const { height, width } = size;
  const count = 1 + planes.length + (own ? (2 * REACH + 1) ** 2 - 1 : 0);
  const predictors = new Float32Array(height * width * count);
  for (let cell = 0, at = 0; cell < height * width; cell++) {
    predictors[at++] = 1;
    for (const plane of planes) predictors[at++] = plane[cell];
    for (let dy = -REACH; own && dy <= REACH; dy++) {
      const line = clampIndex(Math.floor(cell / width) + dy, height) * width;
      for (let dx = -REACH; dx <= REACH; dx++) {
        if (dy || dx)
          predictors[at++] = own[line + clampIndex((cell % width) + dx, width)] - own[cell];
      }
    }
  }
  return predictors;
}

/** The regression's estimate for each fine cell, from its `weights` `[fine cells, count]`. */
export function regress(weights: Float32Array, predictors: Float32Array, nearest: Int32Array) {
  const count = weights.length / nearest.length;
  const estimate = new Float32Array(nearest.length);
  for (let cell = 0; cell < nearest.length; cell++) {
    let sum = 0;
    for (let k = 0; k < count; k++)
      sum += weights[cell * count + k] * predictors[nearest[cell] * count + k];
    estimate[cell] = sum;
  }
  return estimate;
}

/** The sums from which least squares follows, for every fine cell at once. */
export class NormalEquations {
  /** Predictors in a cell. It is known once something has been added. */
  count = 0;
  /** Σ x xᵀ for each coarse cell, in its lower triangle. */
  private products = new Float64Array();
  /** Σ x y for each fine cell. */
  private moments = new Float64Array();

  constructor(
    private readonly coarseCells: number,
    private readonly nearest: Int32Array,
  ) {}

  /** Adds one time step. A missing target counts as 0, which draws its weights towards 0. */
  add(predictors: Float32Array, targets: Float32Array): void {
    const { coarseCells, nearest } = this;
    const n = predictors.length / coarseCells;
    if (this.count === 0) {
      this.count = n;
      this.products = new Float64Array(coarseCells * n * n);
      this.moments = new Float64Array(nearest.length * n);
    }
    const { products, moments } = this;
    for (let row = 0; row < predictors.length; row++) {
      const first = row - (row % n);
      for (let j = first; j <= row; j++)
        products[row * n + j - first] += predictors[row] * predictors[j];
    }
    for (let cell = 0; cell < nearest.length; cell++) {
      const y = targets[cell] || 0;
      for (let k = 0; k < n; k++) moments[cell * n + k] += predictors[nearest[cell] * n + k] * y;
    }
  }

  /** Ridge weights `[fine cells, count]`, with the penalty that is best on `heldOut`. */
  fit(heldOut: NormalEquations): Float32Array {
    // Weights of zero are the fallback: where nothing is tied to place, they are right.
    let best = { weights: new Float32Array(this.moments.length), gain: 0 };
    for (const penalty of PENALTIES) {
      const weights = this.solve(penalty);
      const gain = heldOut.gain(weights);
      if (gain > best.gain) best = { weights, gain };
    }
    return best.weights;
  }

  private solve(penalty: number) {
    const { count: n, nearest } = this;
    const solvers = Array.from({ length: this.coarseCells }, (_, cell) => {
      const matrix = this.products.slice(cell * n * n, (cell + 1) * n * n);
      // A predictor that is always 0, as past an edge, gets the weight 0.
      for (let k = 0; k < n; k++) matrix[k * n + k] = matrix[k * n + k] * (1 + penalty) || 1;
      return cholesky(matrix, n);
    });
    const weights = new Float32Array(this.moments.length);
    nearest.forEach((coarse, cell) => {
      weights.set(solvers[coarse](this.moments.subarray(cell * n, (cell + 1) * n)), cell * n);
    });
    return weights;
  }

  /** By how much `weights` lower the sum of squared errors. */
  private gain(weights: Float32Array): number {
    const { count: n, nearest, products, moments } = this;
    let gain = 0;
    for (let at = 0; at < moments.length; at++) {
      const k = at % n;
      const row = (nearest[(at - k) / n] * n + k) * n;
      let fitted = products[row + k] * weights[at];
      for (let j = 0; j < k; j++) fitted += 2 * products[row + j] * weights[at - k + j];
      gain += weights[at] * (2 * moments[at] - fitted);
    }
    return gain;
  }
}
