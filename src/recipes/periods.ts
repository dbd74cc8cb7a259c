import { DataError } from '../core/errors.js';
import type { TimeAxis } from '../data/time-axis.js';
import type { Listeners } from './recipe.js';

/** Indices of time steps. Each period lies wholly before the next. */
export interface Periods {
  training: number[];
  /** The end of the time before the test: never trained on, and used to calibrate. */
  validation: number[];
  test: number[];
}

const DEFAULT_TEST_SHARE = 0.1;

/** Splits the times of the file at `path`. Without `testFrom`, the last tenth is the test. */
export function splitPeriods(
  path: string,
  { values, dates }: TimeAxis,
  { testFrom, validationShare }: { testFrom?: string; validationShare: number },
): Periods {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  let before = order.length - Math.ceil(order.length * DEFAULT_TEST_SHARE);
  if (testFrom !== undefined) {
    if (!dates) {
      const problem = `the times in ${path} are not dates`;
      throw new DataError(
        `testFrom cannot be used: ${problem}. Leave it out to test on the last tenth.`,
      );
    }
    before = dates.filter((date) => date < testFrom).length;
    if (before < 2 || before === order.length) {
      throw new DataError(
        `testFrom ${testFrom} leaves ${before} time steps to train on and ${order.length - before} ` +
          `to test on. ${path} runs from ${dates[order[0]]} to ${dates[order[order.length - 1]]}.`,
      );
    }
  }
  if (before < 2) throw new DataError(`${path} has ${order.length} time steps, but 3 are needed.`);
  const training = Math.max(1, before - Math.max(1, Math.round(before * validationShare)));
  return {
    training: order.slice(0, training),
    validation: order.slice(training, before),
    test: order.slice(before),
  };
}

/** Tells the user if some of the times that are generated lie before the test period. */
export function noteSeenTimes(
  times: readonly number[],
  test: readonly number[],
  { onNotice }: Listeners,
): void {
  const unseen = new Set(test);
  const seen = times.filter((time) => !unseen.has(time)).length;
  if (seen > 0)
    onNotice?.(
      `${seen} of the times lie before the test period, so their scores flatter the model.`,
    );
}

/** At most `count` of the items, evenly spaced. */
export function thinned<T>(items: readonly T[], count: number): T[] {
  const length = Math.min(count, items.length);
  return Array.from({ length }, (_, i) => items[Math.floor(((i + 0.5) * items.length) / length)]);
}

/** The items, in consecutive groups of at most `size`. */
export function inGroups<T>(items: readonly T[], size: number): T[][] {
  const length = Math.ceil(items.length / size);
  return Array.from({ length }, (_, i) => items.slice(i * size, (i + 1) * size));
}
