import type { Size } from '../../data/grid.js';
import { cellAt, type Offset, REACH, type Sources, STENCIL, stencilPredictors } from './stencil.js';

/** Two cells of a stencil are at most this far apart. */
const SPAN = 2 * REACH;
const LAG_COLUMNS = 2 * SPAN + 1;
const LAGS = (SPAN + 1) * LAG_COLUMNS;

/** The sums from which the covariances of one period follow, for every cell at once. */
export class StencilSums {
  /** Predictors in a cell, as {@link stencilPredictors} orders them. */
  readonly count: number;
  /** Σ x y, `[fine cells, count]`. These are the bulk of the memory, so they are float32. */
  readonly moments: Float32Array;
  /** How many predictors come before the stencil's. */
  readonly leading: number;
  /** Σ x xᵀ in the rows of those, `[coarse cells, leading, count]`. */
  private readonly rows: Float64Array;
  /** The rest of Σ x xᵀ. Stencils overlap, so it is kept by lag: `[coarse cells, lags]`. */
  private readonly lagged: Float64Array;

  /** @param nearest - each fine cell's coarse one */
  constructor(
    private readonly size: Size,
    private readonly nearest: Int32Array,
    { own, others }: Sources,
  ) {
    const cells = size.height * size.width;
    this.leading = 1 + others.length;
    this.count = this.leading + (own ? STENCIL.length : 0);
    this.moments = new Float32Array(nearest.length * this.count);
    this.rows = new Float64Array(cells * this.leading * this.count);
    this.lagged = new Float64Array(own ? cells * LAGS : 0);
  }

  /** Adds one time step, with a target for every fine cell. */
  add(sources: Sources, targets: Float32Array): void {
    const { count, leading, moments, nearest, rows } = this;
    const x = stencilPredictors(this.size, sources);
    for (let row = 0; row < rows.length / count; row++) {
      const first = Math.floor(row / leading) * count;
      const value = x[first + (row % leading)];
      for (let k = 0; k < count; k++) rows[row * count + k] += value * x[first + k];
    }
    for (let cell = 0; cell < nearest.length; cell++) {
      const y = targets[cell];
      const first = nearest[cell] * count;
      for (let k = 0; k < count; k++) moments[cell * count + k] += y * x[first + k];
    }
    if (sources.own) this.addLagged(sources.own);
  }

  /** Σ x xᵀ at a coarse cell, `[n, n]`, for n predictors within the grid, in rising order. */
  products(cell: number, predictors: readonly number[]): Float64Array {
    const { count, leading, rows, lagged } = this;
    const n = predictors.length;
    const products = new Float64Array(n * n);
    for (let i = 0; i < n; i++) {
      const from: Offset | undefined = STENCIL[predictors[i] - leading];
      const first = from ? cellAt(this.size, cell, from) * LAGS + SPAN : 0;
      for (let j = i; j < n; j++) {
        const to = from && STENCIL[predictors[j] - leading];
        products[i * n + j] = products[j * n + i] = to
          ? lagged[first + (to[0] - from[0]) * LAG_COLUMNS + to[1] - from[1]]
          : rows[(cell * leading + predictors[i]) * count + predictors[j]];
      }
    }
    return products;
  }

  private addLagged(own: Float32Array): void {
    const { height, width } = this.size;
    const { lagged } = this;
    for (let cell = 0; cell < own.length; cell++) {
      const [row, column] = [Math.floor(cell / width), cell % width];
      const [left, right] = [Math.max(-SPAN, -column), Math.min(SPAN, width - 1 - column)];
      for (let dy = 0; dy <= SPAN && row + dy < height; dy++) {
        const first = cell * LAGS + dy * LAG_COLUMNS + SPAN;
        for (let dx = left; dx <= right; dx++)
          lagged[first + dx] += own[cell] * own[cell + dy * width + dx];
      }
    }
  }
}
