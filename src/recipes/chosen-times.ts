// The `times` setting: dates, and ranges of them such as `2019-03-25..2019-03-27/6h`.
import { duration, parseDuration } from '../core/duration.js';
import { DataError } from '../core/errors.js';
import { type DateText, parseDate, timeScale } from '../data/cf-time.js';
import type { TimeAxis } from '../data/time-axis.js';

interface TimeRange {
  from: DateText;
  to: DateText;
  /** In seconds. */
  every?: number;
}

/** An entry of the setting, if it is one. A range that ends with a day takes all of that day. */
export function parseTimeRange(text: string): TimeRange | undefined {
  const [, first = text, last, every] = /^(.*?)\.\.([^/]*)(?:\/(.*))?$/.exec(text) ?? [];
  const [from, end] = [parseDate(first), parseDate(last ?? first)];
  if (!from || !end || (every !== undefined && !duration().accepts(every))) return undefined;
  const to =
    /^[\s\d-]+$/.test(last ?? '') && !/\d\s+\d/.test(last) ? `${end.slice(0, -8)}23:59:59` : end;
  return from <= to ? { from, to, every: every ? parseDuration(every) : undefined } : undefined;
}

/**
 * The indices of the times that the setting asks for, in order.
 *
 * @param owner - what errors call the times that there are
 */
export function chooseTimes(entries: readonly string[], time: TimeAxis, owner: string): number[] {
  const { dates, values } = time;
  if (!dates) throw new DataError(`times cannot be used: the times of ${owner} are not dates.`);
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const unit = timeScale(time.units, time.calendar)?.step ?? 1;
  const chosen = entries.flatMap((entry) => {
    const { from = '', to = '', every } = parseTimeRange(entry) ?? {};
    const within = order.filter((i) => dates[i] >= from && dates[i] <= to);
    if (within.length > 0) {
      const elapsed = (i: number) => Math.round((values[i] - values[within[0]]) * unit);
      return within.filter((i) => !every || elapsed(i) % every === 0);
    }
    const around = [order.findLast((i) => dates[i] < from), order.find((i) => dates[i] > to)];
    const nearest = around.flatMap((i) => (i === undefined ? [] : [dates[i]])).join(' and ');
    throw new DataError(`There is no time ${entry} in ${owner}. Nearest to it: ${nearest}.`);
  });
  const wanted = new Set(chosen);
  return order.filter((i) => wanted.has(i));
}
