import { secondsIn } from '../core/duration.js';

/** A date and time in UTC as `YYYY-MM-DDTHH:MM:SS`. It sorts as text, in any calendar. */
export type DateText = string;

const DAY = 86400;
const DATE =
  /^(\d{1,4})-(\d{1,2})-(\d{1,2})(?:[T ]\s*(\d{1,2})(?::(\d{1,2})(?::(\d{1,2}(?:\.\d*)?))?)?)?\s*(?:Z|UTC|GMT|([+-])(\d{1,2}):?(\d\d)?)?$/i;

type Day = [year: number, month: number, day: number];

interface Calendar {
  toDays(day: Day): number;
  fromDays(days: number): Day;
}

const gregorian: Calendar = {
  toDays: ([year, month, day]) => new Date(0).setUTCFullYear(year, month - 1, day) / 1000 / DAY,
  fromDays(days) {
    const date = new Date(days * DAY * 1000);
    return [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
  },
};

/** Julian before October 1582, which matters for reference dates such as `hours since 1-1-1`. */
const standard: Calendar = {
  ...gregorian,
  toDays([year, month, day]) {
    const days = gregorian.toDays([year, month, day]);
    if (days >= gregorian.toDays([1582, 10, 15])) return days;
    const century = Math.floor((year - Number(month < 3)) / 100);
    return days + century - Math.floor(century / 4) - 2;
  },
};

function fixedYear(months: number[]): Calendar {
  const starts = months.map((_, m) => months.slice(0, m).reduce((a, b) => a + b, 0));
  const length = starts[11] + months[11];
  return {
    toDays: ([year, month, day]) => year * length + starts[month - 1] + day - 1,
    fromDays(days) {
      const year = Math.floor(days / length);
      const month = starts.findLastIndex((start) => start <= days - year * length);
      return [year, month + 1, days - year * length - starts[month] + 1];
    },
  };
}

function calendarNamed(name: string): Calendar | undefined {
  const withFebruary = (days: number) =>
    fixedYear([31, days, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]);
  if (name === 'standard' || name === 'gregorian') return standard;
  if (name === 'proleptic_gregorian') return gregorian;
  if (name === 'noleap' || name === '365_day') return withFebruary(28);
  if (name === 'all_leap' || name === '366_day') return withFebruary(29);
  return name === '360_day' ? fixedYear(new Array<number>(12).fill(30)) : undefined;
}

function parse(text: string): { day: Day; seconds: number } | undefined {
  const match = DATE.exec(text.trim());
  if (!match) return undefined;
  const [year, month, day, hour, minute, second, , zoneHour, zoneMinute] = match
    .slice(1)
    .map((part) => Number(part ?? 0));
  if (month < 1 || month > 12 || day < 1 || day > 31 || hour > 24 || minute > 59) return undefined;
  const zone = (match[7] === '-' ? -1 : 1) * (zoneHour * 3600 + zoneMinute * 60);
  return { day: [year, month, day], seconds: hour * 3600 + minute * 60 + second - zone };
}

function format(day: Day, seconds: number): DateText {
  const date = day.map((n, i) => String(n).padStart(i === 0 ? 4 : 2, '0')).join('-');
  return `${date}T${new Date(seconds * 1000).toISOString().slice(11, 19)}`;
}

function dateAt(calendar: Calendar, seconds: number): DateText {
  const days = Math.floor(Math.round(seconds) / DAY);
  return format(calendar.fromDays(days), Math.round(seconds) - days * DAY);
}

/** A date that a user typed, such as `2019-03-25` or `2019-03-25 06:00`, if it is one. */
export function parseDate(text: string): DateText | undefined {
  const parsed = parse(text);
  if (!parsed) return undefined;
  const { day, seconds } = parsed;
  // Kept as typed where possible: February 30 exists in some calendars.
  if (seconds >= 0 && seconds < DAY) return format(day, seconds);
  return dateAt(gregorian, gregorian.toDays(day) * DAY + seconds);
}

const SINCE = /^\s*(\w+)\s+since\s+(.*)$/i;

/** The seconds in one of a time coordinate's units, such as `hours since 2000-01-01` or `days`. */
export const secondsPerUnit = (units = '') => secondsIn(SINCE.exec(units)?.[1] ?? units.trim());

/** The seconds in a unit of a CF time coordinate, and from 1970 to its origin, if it has dates. */
export function timeScale(units = '', calendarName = 'standard') {
  const [, unit = '', since = ''] = SINCE.exec(units) ?? [];
  const step = secondsIn(unit);
  const [origin, calendar] = [parse(since), calendarNamed(calendarName.toLowerCase())];
  if (!step || !origin || !calendar) return undefined;
  return { step, start: calendar.toDays(origin.day) * DAY + origin.seconds, calendar };
}

/** The dates of a CF time coordinate, or `undefined` if its units or calendar define none. */
export function decodeTimes(
  values: Iterable<number>,
  units: string,
  calendarName?: string,
): DateText[] | undefined {
  const scale = timeScale(units, calendarName);
  if (!scale) return undefined;
  const seconds = [...values].map((value) => scale.start + value * scale.step);
  return seconds.every((s) => Math.abs(s) < 1e12)
    ? seconds.map((s) => dateAt(scale.calendar, s))
    : undefined;
}

/** The seconds from 1970 to a date of the Gregorian calendar. */
export const secondsOf = (date: DateText) => Date.parse(`${date}Z`) / 1000;

/** Dates of the Gregorian calendar as a CF time coordinate. */
export const encodeTimes = (dates: readonly DateText[]) => ({
  values: Float64Array.from(dates, secondsOf),
  units: 'seconds since 1970-01-01',
  calendar: 'proleptic_gregorian',
  dates: [...dates],
});

/** The share of its day that has passed at `date`. */
export function dayFraction(date: DateText): number {
  const [hour, minute, second] = date.slice(-8).split(':').map(Number);
  return (hour * 3600 + minute * 60 + second) / DAY;
}
