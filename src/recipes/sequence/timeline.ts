import { showDuration } from '../../core/duration.js';
import { DataError } from '../../core/errors.js';
import { decodeTimes, secondsPerUnit } from '../../data/cf-time.js';
import type { TimeAxis } from '../../data/time-axis.js';

/** Times that differ by less than this share of a step count as equal: files round them. */
const SLACK = 0.02;

/** A file's times in order. They are measured in seconds, or else in the file's own numbers. */
export class Timeline {
  /** The indices, from early to late. */
  readonly order: number[];
  /** Whether the file's unit is a length of time. */
  readonly inSeconds: boolean;
  private readonly unit: number;

  constructor(
    private readonly path: string,
    private readonly axis: TimeAxis,
  ) {
    const { values, units } = axis;
    this.order = [...values.keys()].sort((a, b) => values[a] - values[b]);
    this.inSeconds = secondsPerUnit(units) !== undefined;
    this.unit = secondsPerUnit(units) ?? 1;
  }

  /** The usual time from one entry to the next. */
  step(): number {
    const gaps = this.order.slice(1).map((index, i) => this.between(this.order[i], index));
    const median = gaps.sort((a, b) => a - b)[(gaps.length - 1) >> 1];
    if (median > 0) return this.inSeconds && median > 30 ? Math.round(median) : median;
    throw new DataError(`${this.path} needs several times that differ.`);
  }

  /** Every run of `length` of the indices, which are in order, that are `step` apart. */
  runs(indices: readonly number[], length: number, step: number): number[][] {
    let streak = 0;
    return indices.flatMap((index, i) => {
      const follows = i > 0 && Math.abs(this.between(indices[i - 1], index) / step - 1) < SLACK;
      streak = follows ? streak + 1 : 1;
      return streak >= length ? [indices.slice(i + 1 - length, i + 1)] : [];
    });
  }

  /** A time axis like the file's, of times that each lie some way after one of its own. */
  shifted(times: readonly (readonly [index: number, delay: number])[]): TimeAxis {
    const { units, calendar } = this.axis;
    const values = Float64Array.from(
      times,
      ([index, delay]) => this.axis.values[index] + delay / this.unit,
    );
    return { values, units, calendar, dates: decodeTimes(values, units ?? '', calendar) };
  }

  /** Lengths of time as a coordinate: in hours, where they have a unit. */
  delays(lengths: readonly number[]): TimeAxis {
    const values = Float64Array.from(lengths, (length) =>
      this.inSeconds ? length / 3600 : length,
    );
    return { values, units: this.inSeconds ? 'hours' : undefined };
  }

  /** A length of time as messages show it. */
  show(length: number): string {
    return this.inSeconds ? showDuration(length) : String(length);
  }

  private between(from: number, to: number): number {
    return (this.axis.values[to] - this.axis.values[from]) * this.unit;
  }
}
