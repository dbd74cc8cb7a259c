// What each file of a list holds, and whether they fit together.
import { DataError, namingFile, show } from '../../core/errors.js';
import type { ArrayFile, StoredArray } from '../../formats/array-file.js';
import { timeScale } from '../cf-time.js';
import { sameUnits } from '../units.js';
import { textOf } from './cf-values.js';
import { isGeometry } from './find-grid.js';
import { isTimeName, type TimeCoordinate, timeOfGroup } from './find-time.js';
import { layoutOf } from './slices.js';

/** One file's share of the times. */
export interface Part {
  path: string;
  /** Absent if the file has no such coordinate. The list's order then counts. */
  time?: TimeCoordinate;
  /** Absent if the file holds one time, without an axis. */
  dimension?: string;
  count: number;
}

/** What the files with the same fields have in common. */
export interface Layout {
  /** Those that are joined. */
  fields: StoredArray[];
  /** The values of the coordinates besides time. */
  coordinates: Map<string, Float64Array>;
}

/** Reads what a file holds. */
export async function surveyPart(path: string, file: ArrayFile): Promise<[Part, Layout]> {
  const time = await namingFile(path, () => timeOfGroup(file));
  const variables = [...file.variables.values()];
  const unnamed = variables.find(({ shape }) => shape.length > 2)?.dimensions;
  const dimension = time ? time.dimension : (unnamed?.find(isTimeName) ?? unnamed?.[0]);
  const fields = variables.filter((variable) =>
    dimension === undefined
      ? time && variable.shape.length > 1 && !isGeometry(variable)
      : variable.shape.length > 1 && variable.dimensions.includes(dimension),
  );
  const coordinates = new Map<string, Float64Array>();
  for (const variable of variables) {
    const { name, dimensions } = variable;
    if (String(dimensions) === name && name !== dimension)
      coordinates.set(name, await variable.read());
  }
  const count =
    dimension === undefined ? 1 : fields[0]?.shape[fields[0].dimensions.indexOf(dimension)];
  return [
    { path, time, dimension, count: count ?? 0 },
    { fields, coordinates },
  ];
}

/** The error for two files that cannot be joined. */
export const mismatch = (a: Part, b: Part, difference: string) =>
  new DataError(`${a.path} and ${b.path} cannot be joined: ${difference}.`);

/** Throws unless two files have the same coordinates, and the same layout where they share a field. */
export function checkFit([a, first]: [Part, Layout], [b, other]: [Part, Layout]): void {
  for (const [name, values] of other.coordinates) {
    const known = first.coordinates.get(name) ?? values;
    const differs = (value: number, i: number) =>
      Math.abs(value - known[i]) > 1e-5 * Math.max(1, Math.abs(value));
    if (known.length !== values.length || values.some(differs))
      throw mismatch(a, b, `their ${name} differs`);
  }
  const withoutTime = ({ dimensions, shape }: StoredArray, { dimension }: Part) =>
    String(dimensions.map((name, axis) => (name === dimension ? 'time' : [name, shape[axis]])));
  for (const field of other.fields) {
    const known = first.fields.find(({ name }) => name === field.name);
    if (!known) continue;
    if (withoutTime(known, a) !== withoutTime(field, b))
      throw mismatch(
        a,
        b,
        `${field.name} is ${layoutOf(known)} in one and ${layoutOf(field)} in the other`,
      );
    const units = [known, field].map((variable) => textOf(variable, 'units'));
    if (!sameUnits(units[0], units[1]))
      throw mismatch(
        a,
        b,
        `${field.name} is in ${units.map(show).join(' in one and in ')} in the other`,
      );
  }
}

/** A part's times, in the units of `first`. */
export function timesLike(first: Part, part: Part): Float64Array | undefined {
  const [to, from] = [first.time, part.time];
  if (!to && !from) return undefined;
  if (!to || !from) throw mismatch(first, part, 'only one of them has a time coordinate');
  if (to.units === from.units && to.calendar === from.calendar) return from.values;
  const [target, source] = [to, from].map(({ units, calendar }) => timeScale(units, calendar));
  // Calendars that count alike agree on a day that lies far from any origin.
  const [a, b] = [target, source].map((scale) => scale?.calendar.toDays([2101, 3, 1]));
  if (!target || !source || a !== b) {
    const shown = [to, from].map(({ units, calendar }) =>
      [units, calendar].filter(Boolean).join(', '),
    );
    throw mismatch(first, part, `their times are in ${shown.map(show).join(' and ')}`);
  }
  return from.values.map(
    (value) => (source.start - target.start + value * source.step) / target.step,
  );
}
