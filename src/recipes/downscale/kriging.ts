import { cholesky } from '../../core/cholesky.js';
import { CellMoments, RunningMoments } from '../../core/moments.js';
import { breathe } from '../../core/progress.js';
import { minus } from '../../data/grid.js';
import { thinned } from '../periods.js';
import type { Domain } from './domain.js';
import type { Interpolation } from './interpolation.js';
import { cellAt, type Offset, type Sources, STENCIL, stencilPredictors } from './stencil.js';
import { StencilSums } from './stencil-sums.js';
import { Taper } from './taper.js';

/** The tapers' lengths to choose from, in coarse cells. */
const LENGTHS = [1.5, 3, 5, 8, 14, 30];
/** The prior's variances to choose from, relative to the data's. The first tries the lengths. */
const STRENGTHS = [0.3, 0.003, 0.03, 3, 30];
/** The most coarse cells that the choice is made on. */
const TRIAL_CELLS = 96;
/** What is added to each variance, relative to it, against rounding. */
const NUGGET = 1e-6;
/** A standardised input whose variance in time is below this is taken for constant. */
const LEAST_VARIANCE = 1e-8;
const CENTRE = (STENCIL.length - 1) / 2;

/** How the measured covariances are made fit to use. */
interface Prior {
  taper: Taper;
  /** The variance of a field that is alike everywhere, relative to the data's. */
  strength: number;
}

/** The sums at one coarse cell for one period, for the n predictors that lie within the grid. */
interface CellSums {
  /** `[n, n]` */
  products: Float64Array;
  /** `[fine cells, n]` */
  moments: Float64Array;
}

/** All that is known at one coarse cell. */
interface Site {
  cell: number;
  predictors: number[];
  folds: CellSums[];
  total: CellSums;
}

const combined = (a: CellSums, b: CellSums, sign: number): CellSums => ({
  products: a.products.map((value, i) => value + sign * b.products[i]),
  moments: a.moments.map((value, i) => value + sign * b.moments[i]),
});

/** The sum of squared errors of `weights` `[fine cells, n]`, up to a constant. */
function squaredError(weights: Float64Array, { products, moments }: CellSums): number {
  const n = Math.sqrt(products.length);
  let error = 0;
  for (let at = 0; at < weights.length; at++) {
    const k = at % n;
    let fitted = products[k * n + k] * weights[at];
    for (let j = 0; j < k; j++) fitted += 2 * products[k * n + j] * weights[at - k + j];
    error += weights[at] * (fitted - 2 * moments[at]);
  }
  return error;
}

/**
 * Predicts each fine cell from the coarse cells around, by their covariances through time. A short
 * record measures those badly, so a constant is added to them and the sum is tapered with distance.
 * The constant alone would give plain interpolation. The taper lets a pattern that was seen, such
 * as a coast, come back stronger in one place than in the next.
 */
export class Kriging {
  private readonly folds: StencilSums[] = [];
  /** The first time step. Sums are taken about it, which keeps them accurate. */
  private origin?: { sources: Sources; targets: Float32Array };
  private readonly ownMoments: CellMoments;
  private variance = 0;
  /** For each coarse cell, the fine cells nearest to it. */
  private readonly members: number[][];

  /** @param slope - the change in the target for a change of 1 in its standardised counterpart */
  constructor(
    private readonly domain: Domain,
    private readonly interpolation: Interpolation,
    private readonly slope: number,
  ) {
    this.ownMoments = new CellMoments(domain.coarse.lat.length);
    this.members = Array.from(domain.coarse.lat, () => []);
    interpolation.nearest.forEach((coarse, cell) => this.members[coarse].push(cell));
  }

  /** Adds a time step, with no NaN, to a fold. Folds count from 0, and two are needed. */
  add(fold: number, sources: Sources, targets: Float32Array): void {
    const origin = (this.origin ??= { sources, targets });
    const own = sources.own && origin.sources.own && minus(sources.own, origin.sources.own);
    const others = sources.others.map((plane, c) => minus(plane, origin.sources.others[c]));
    if (own) this.ownMoments.add(own);
    this.folds[fold] ??= new StencilSums(this.domain.coarse, this.interpolation.nearest, sources);
    this.folds[fold].add({ own, others }, minus(targets, origin.targets));
  }

  /**
   * Weights `[fine cells, count]` for {@link stencilPredictors}: from all the data, and from all
   * but each fold. Those take the memory of the sums, so this can be called once.
   *
   * @param known - whether a fine cell ever had data. The others have no say in the prior.
   */
  async fit(known: (cell: number) => boolean, signal?: AbortSignal) {
    const { folds, members, origin } = this;
    if (!origin) throw new RangeError('Kriging has no data to fit.');
    const variances = this.ownMoments.deviations().map((deviation) => deviation ** 2);
    this.variance = Math.max(LEAST_VARIANCE, new RunningMoments().add(variances).mean || 0);
    const used = [...members.keys()].filter((cell) => members[cell].some(known));
    const prior = await this.choosePrior(thinned(used, TRIAL_CELLS), signal);

    const { count } = folds[0];
    const atOrigin = stencilPredictors(this.domain.coarse, origin.sources);
    const store = (site: Site, sums: CellSums, into: Float32Array) => {
      const { cell, predictors } = site;
      const solved = this.solve(site, sums, prior);
      members[cell].forEach((fine, m) => {
        const row = into.subarray(fine * count, (fine + 1) * count).fill(0);
        let constant = origin.targets[fine] + solved[m * predictors.length];
        for (let i = 1; i < predictors.length; i++) {
          row[predictors[i]] = solved[m * predictors.length + i];
          constant -= row[predictors[i]] * atOrigin[cell * count + predictors[i]];
        }
        row[0] = constant;
      });
    };
    const weights = new Float32Array(folds[0].moments.length);
    const heldOut = folds.map(({ moments }) => moments);
    for (const cell of members.keys()) {
      if (members[cell].length === 0) continue;
      await breathe(signal);
      const site = this.siteAt(cell);
      store(site, site.total, weights);
      site.folds.forEach((fold, f) => store(site, combined(site.total, fold, -1), heldOut[f]));
    }
    return { weights, heldOut };
  }

  /** The length, and then the strength, with which each fold is best predicted from the others. */
  private async choosePrior(cells: number[], signal?: AbortSignal): Promise<Prior> {
    const best = async (priors: Prior[]) => {
      const errors = priors.map(() => 0);
      for (const cell of cells) {
        await breathe(signal);
        const site = this.siteAt(cell);
        for (const fold of site.folds) {
          const rest = combined(site.total, fold, -1);
          priors.forEach((prior, p) => {
            errors[p] += squaredError(this.solve(site, rest, prior), fold);
          });
        }
      }
      return priors[errors.reduce((least, error, p) => (error < errors[least] ? p : least), 0)];
    };
    const tapers = LENGTHS.map((length) => new Taper(length, this.domain.factor ?? 1));
    const { taper } = await best(tapers.map((taper) => ({ taper, strength: STRENGTHS[0] })));
    return best(STRENGTHS.map((strength) => ({ taper, strength })));
  }

  private siteAt(cell: number): Site {
    const { count, leading } = this.folds[0];
    const predictors = Array.from({ length: count }, (_, k) => k).filter(
      (k) => k < leading || cellAt(this.domain.coarse, cell, STENCIL[k - leading]) >= 0,
    );
    const n = predictors.length;
    const folds = this.folds.map((sums): CellSums => {
      const moments = new Float64Array(this.members[cell].length * n);
      this.members[cell].forEach((fine, m) => {
        for (let i = 0; i < n; i++) moments[m * n + i] = sums.moments[fine * count + predictors[i]];
      });
      return { products: sums.products(cell, predictors), moments };
    });
    return { cell, predictors, folds, total: folds.reduce((a, b) => combined(a, b, 1)) };
  }

  /** The weights `[fine cells, n]` of one site. The first of each cell's is the constant. */
  private solve({ cell, predictors }: Site, sums: CellSums, { taper, strength }: Prior) {
    const { products, moments } = sums;
    const [n, times, { leading }] = [predictors.length, products[0], this.folds[0]];
    const means = products.slice(0, n).map((sum) => sum / times);
    const places = predictors.map((k) => (k < leading ? CENTRE : k - leading));
    const constant = strength * this.variance;

    // The first row and column are those of the identity: the constant follows from the means.
    const matrix = new Float64Array(n * n);
    matrix[0] = 1;
    for (let i = 1; i < n; i++) {
      for (let j = 1; j <= i; j++) {
        const measured = products[i * n + j] / times - means[i] * means[j];
        matrix[i * n + j] =
          (j < leading ? measured : measured + constant) *
          taper.between(STENCIL[places[i]], STENCIL[places[j]]);
      }
      // The other inputs have no interpolation to fall back on, and are drawn towards 0.
      const variance = matrix[i * n + i] * (1 + NUGGET);
      matrix[i * n + i] = i < leading ? variance * (1 + strength) + LEAST_VARIANCE : variance;
    }
    const solver = cholesky(matrix, n);

    const { rows, columns } = this.interpolation.positions;
    const { width } = this.domain.coarse;
    const weights = new Float64Array(moments.length);
    const covariances = new Float64Array(n);
    this.members[cell].forEach((fine, m) => {
      const place: Offset = [rows[fine] - Math.floor(cell / width), columns[fine] - (cell % width)];
      const tapers = taper.from(place);
      const mean = moments[m * n] / times;
      for (let i = 1; i < n; i++) {
        const measured = moments[m * n + i] / times - mean * means[i];
        covariances[i] =
          (i < leading ? measured : measured + constant * this.slope) * tapers[places[i]];
      }
      const solved = solver(covariances);
      solved[0] = mean;
      for (let i = 1; i < n; i++) solved[0] -= solved[i] * means[i];
      weights.set(solved, m * n);
    });
    return weights;
  }
}
