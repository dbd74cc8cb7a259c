/** How well an ensemble matches the truth. Errors are in the field's units. */
export interface EnsembleScores {
  /** Of the ensemble mean. */
  rmse: number;
  /** Of the ensemble mean. */
  mae: number;
  /**
   * Fair CRPS (Ferro 2014), whose expectation does not depend on the number of members. For one
   * member it is the MAE.
   */
  crps: number;
  /**
   * sqrt((M + 1) / M × mean ensemble variance) / RMSE: 1 when calibrated. `null` for one member.
   */
  spreadSkill: number | null;
  /** The share of cells with 0, 1, ..., M members below the truth: flat when calibrated. */
  rankHistogram: number[];
}

/** Scores ensembles as they stream by. It leaves out each cell where any value is NaN. */
export class EnsembleScorer {
  /** The cells that have been scored. */
  cells = 0;
  private squaredError = 0;
  private absoluteError = 0;
  private crps = 0;
  private variance = 0;
  private readonly ranks: Float64Array;

  constructor(private readonly members: number) {
    this.ranks = new Float64Array(members + 1);
  }

  /** Adds the members' values for some cells, and the truth there. */
  add(ensemble: readonly ArrayLike<number>[], truth: ArrayLike<number>): this {
    const errors = new Float64Array(this.members);
    for (let cell = 0; cell < truth.length; cell++) {
      let sum = 0;
      for (let m = 0; m < errors.length; m++) sum += errors[m] = ensemble[m][cell] - truth[cell];
      if (!Number.isNaN(sum)) this.addCell(errors.sort(), sum / errors.length);
    }
    return this;
  }

  /** The scores so far. */
  result(): EnsembleScores {
    const { cells, members } = this;
    const rmse = Math.sqrt(this.squaredError / cells);
    const spread = Math.sqrt((((members + 1) / members) * this.variance) / cells);
    return {
      rmse,
      mae: this.absoluteError / cells,
      crps: this.crps / cells,
      spreadSkill: members > 1 && rmse > 0 ? spread / rmse : null,
      rankHistogram: Array.from(this.ranks, (count) => count / cells),
    };
  }

  private addCell(sorted: Float64Array, mean: number): void {
    const count = sorted.length;
    const pairs = Math.max(1, count - 1);
    let below = 0;
    let tied = 0;
    for (let i = 0; i < count; i++) {
      const error = sorted[i];
      // In sorted order, the sum of all differences between members needs only one pass.
      this.crps += (Math.abs(error) - ((2 * i + 1 - count) * error) / pairs) / count;
      this.variance += (error - mean) ** 2 / pairs;
      if (error < 0) below++;
      else if (error === 0) tied++;
    }
    // A tie, as where neither truth nor members have rain, could take any of its ranks.
    for (let rank = below; rank <= below + tied; rank++) this.ranks[rank] += 1 / (tied + 1);
    this.squaredError += mean ** 2;
    this.absoluteError += Math.abs(mean);
    this.cells++;
  }
}
