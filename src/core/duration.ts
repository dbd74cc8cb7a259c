import { rule } from './options.js';

const UNITS: [RegExp, number][] = [
  [/^(nanoseconds?|ns)$/, 1e-9],
  [/^(microseconds?|us)$/, 1e-6],
  [/^(milliseconds?|ms)$/, 1e-3],
  [/^(seconds?|secs?|s)$/, 1],
  [/^(minutes?|mins?)$/, 60],
  [/^(hours?|hrs?|h)$/, 3600],
  [/^(days?|d)$/, 86400],
];

/** The seconds in a unit such as `h` or `days`, if it is one. */
export const secondsIn = (unit: string) =>
  UNITS.find(([pattern]) => pattern.test(unit.toLowerCase()))?.[1];

/** The seconds in a text such as `6h` or `30 min`, or NaN if it is no duration. */
export function parseDuration(text: string): number {
  const [, count, unit = ''] = /^\s*(\d+\.?\d*)\s*([a-z]+)\s*$/i.exec(text) ?? [];
  return Number(count) * (secondsIn(unit) ?? NaN);
}

/** Seconds as a text that {@link parseDuration} reads. */
export function showDuration(seconds: number): string {
  if (seconds % 3600 === 0) return `${seconds / 3600}h`;
  return seconds % 60 === 0 ? `${seconds / 60}min` : `${seconds}s`;
}

/** The rule for a duration above 0. */
export const duration = () =>
  rule<string>(
    'a duration such as "6h", "30min" or "1d"',
    (value) => typeof value === 'string' && parseDuration(value) > 0,
  );
