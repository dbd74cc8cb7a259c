/** The mean, spread and skew of a stream of numbers. It passes over NaN. */
export class RunningMoments {
  count = 0;
  minimum = Infinity;
  maximum = -Infinity;
  // Powers are summed about the first value, which keeps them accurate far from zero.
  private origin = NaN;
  private sums = [0, 0, 0];

  add(values: Iterable<number>): this {
    let [first, second, third] = this.sums;
    for (const value of values) {
      if (Number.isNaN(value)) continue;
      if (this.count++ === 0) this.origin = value;
      const d = value - this.origin;
      first += d;
      second += d * d;
      third += d * d * d;
      if (value < this.minimum) this.minimum = value;
      if (value > this.maximum) this.maximum = value;
    }
    this.sums = [first, second, third];
    return this;
  }

  get mean(): number {
    return this.origin + this.sums[0] / this.count;
  }

  get deviation(): number {
    const [first, second] = this.sums.map((sum) => sum / this.count);
    return Math.sqrt(Math.max(0, second - first ** 2));
  }

  get skewness(): number {
    const [first, second, third] = this.sums.map((sum) => sum / this.count);
    return (third - 3 * first * second + 2 * first ** 3) / this.deviation ** 3;
  }
}

/** The mean and spread of each cell, over planes of values near zero. It passes over NaN. */
export class CellMoments {
  private readonly counts: Float64Array;
  private readonly sums: Float64Array;
  private readonly squares: Float64Array;

  constructor(cells: number) {
    [this.counts, this.sums, this.squares] = [0, 1, 2].map(() => new Float64Array(cells));
  }

  add(plane: Float32Array): void {
    for (let i = 0; i < plane.length; i++) {
      if (Number.isNaN(plane[i])) continue;
      this.counts[i]++;
      this.sums[i] += plane[i];
      this.squares[i] += plane[i] ** 2;
    }
  }

  means(): Float32Array {
    return Float32Array.from(this.sums, (sum, i) => sum / this.counts[i]);
  }

  deviations(): Float32Array {
    const { counts, squares } = this;
    return this.means().map((mean, i) =>
      Math.sqrt(Math.max(0, squares[i] / counts[i] - mean ** 2)),
    );
  }
}
