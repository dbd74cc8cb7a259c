import { FormatError } from '../../core/errors.js';
import type { ArrayFile, StoredArray, StoredText } from '../../formats/array-file.js';
import { decodeTimes, encodeTimes, parseDate } from '../cf-time.js';
import type { TimeAxis } from '../time-axis.js';
import { baseName, textOf } from './cf-values.js';

/** A thousand years of quarter hours. */
export const MOST_TIMES = 2 ** 25;
const TIME_NAME = /^(valid_|x)?times?$/i;

/** A dataset's time coordinate. */
export interface TimeCoordinate extends TimeAxis {
  /** The variable that holds it. */
  name: string;
  /** Absent if the dataset holds one time, without an axis. */
  dimension?: string;
}

/** Whether the name of a dimension or variable says that it is time. */
export const isTimeName = (name: string) => TIME_NAME.test(baseName(name));

/** The units and values of one variable, as times. */
export async function readTimeAxis(variable: StoredArray): Promise<TimeAxis> {
  if (variable.shape[0] > MOST_TIMES) {
    throw new FormatError(`it has ${variable.shape[0]} times, and the limit is ${MOST_TIMES}`);
  }
  const values = await variable.read();
  const [units, calendar] = [textOf(variable, 'units'), textOf(variable, 'calendar')];
  return { values, units, calendar, dates: decodeTimes(values, units ?? '', calendar) };
}

/** Dates that are written out, as in WRF's `Times`. */
async function readWrittenTimes(text: StoredText): Promise<TimeAxis | undefined> {
  const dates = (await text.read()).map((date) => parseDate(date.replace('_', 'T')));
  return dates.every((date) => date !== undefined) ? encodeTimes(dates) : undefined;
}

/** How much a variable looks like the time that fields are valid at. 0 is not at all. */
function merit(variable: StoredArray): number {
  const { name, dimensions } = variable;
  const dated = /\ssince\s/i.test(textOf(variable, 'units') ?? '');
  if (!dated && !isTimeName(name) && textOf(variable, 'axis') !== 'T') return 0;
  const valid = baseName(name) === 'valid_time' || textOf(variable, 'standard_name') === 'time';
  return 1 + Number(isTimeName(name)) + Number(dimensions[0] === name) + 3 * Number(valid);
}

/**
 * The time coordinate among the variables that `accepts`. One with an axis comes before a single
 * time, and one with dates before bare numbers.
 */
export async function findTime(
  file: ArrayFile,
  accepts: (variable: StoredArray | StoredText) => boolean,
): Promise<TimeCoordinate | undefined> {
  for (const rank of [1, 0]) {
    const fits = (v: StoredArray | StoredText) => v.shape.length === rank && accepts(v);
    const candidates = [
      ...[...file.variables.values()]
        .filter((variable) => fits(variable) && merit(variable) > 0)
        .sort((a, b) => merit(b) - merit(a)),
      ...[...file.texts.values()].filter((text) => fits(text) && isTimeName(text.name)),
    ];
    let undated: TimeCoordinate | undefined;
    for (const variable of candidates) {
      const axis = await ('dtype' in variable
        ? readTimeAxis(variable)
        : readWrittenTimes(variable));
      const time = axis && { ...axis, name: variable.name, dimension: variable.dimensions.at(0) };
      if (time?.dates) return time;
      undated ??= time;
    }
    if (undated) return undated;
  }
  return undefined;
}

/** The time coordinate of one group. The root is `''`. */
export const timeOfGroup = (file: ArrayFile, group = '') =>
  findTime(file, ({ name }) => name === (group ? `${group}/${baseName(name)}` : baseName(name)));
