import { ArgumentError, DataError, FormatError, ShapeError } from '../../core/errors.js';
import type { ArrayFile, StoredArray } from '../../formats/array-file.js';
import type { Channel, FieldSeries, StaticField } from '../field-series.js';
import type { TimeAxis } from '../time-axis.js';
import { textOf } from './cf-values.js';
import { findGrid, isGeometry, planeAxes } from './find-grid.js';
import { findTime, isTimeName, MOST_TIMES, timeOfGroup } from './find-time.js';
import { PlaneReader } from './plane-reader.js';
import { type Field, layoutOf, type Slice, SliceFinder } from './slices.js';

/** A variable's name, units and description. */
export function channelOf(variable: StoredArray): Channel {
  const longName = textOf(variable, 'long_name') ?? textOf(variable, 'description');
  return { name: variable.name, units: textOf(variable, 'units'), longName };
}

const channelAt = ({ variable, name }: Slice): Channel => ({ ...channelOf(variable), name });

/** The times along each dimension that has some, and the file's one time if it has no such axis. */
async function timesIn(file: ArrayFile) {
  const along = new Map<string, TimeAxis | undefined>();
  for (const { dimensions } of file.variables.values()) {
    for (const name of dimensions.length > 2 ? dimensions : []) {
      if (!along.has(name)) along.set(name, await findTime(file, (v) => v.dimensions[0] === name));
    }
  }
  const own = await timeOfGroup(file);
  return { along, single: own?.dimension === undefined ? own : undefined };
}

function indicesAsTimes(length: number): TimeAxis {
  if (length <= MOST_TIMES) return { values: Float64Array.from({ length }, (_, i) => i) };
  throw new FormatError(`it has ${length} times, and the limit is ${MOST_TIMES}`);
}

function checkAlike(path: string, slices: Slice[]): void {
  const spanOf = ({ variable, time, plane }: Slice) =>
    String([time ?? -1, ...plane].map((axis) => [variable.dimensions[axis], variable.shape[axis]]));
  const odd = slices.find((slice) => spanOf(slice) !== spanOf(slices[0]));
  const [a, b] = [slices[0], odd ?? slices[0]].map(({ variable: v }) => `${v.name} ${layoutOf(v)}`);
  if (odd) throw new ShapeError(`${a} and ${b} in ${path} differ. Choose variables on one grid.`);
  if (slices[0].variable.shape.includes(0)) throw new DataError(`${path} is empty: ${a}.`);
}

/** The named channels of a file in physical units, or all that change with time. */
export async function seriesOf(
  path: string,
  file: ArrayFile,
  names: readonly string[] | undefined,
  cacheBytes: number,
): Promise<FieldSeries> {
  const { along, single } = await timesIn(file);
  const fields = [...file.variables.values()].flatMap((variable): Field[] => {
    const axes = [...variable.shape.keys()];
    const named = variable.dimensions.findIndex((name) => along.get(name) ?? isTimeName(name));
    const time = named < 0 && single ? undefined : Math.max(0, named);
    const plane = planeAxes(
      file,
      variable,
      axes.filter((axis) => axis !== time),
    );
    // Beside fields that have a time, one that has none is static, whatever its first axis is.
    const timeless = named < 0 && [...along.values()].some((axis) => axis !== undefined);
    return plane && !timeless && !isGeometry(variable) ? [{ variable, time, plane }] : [];
  });
  const kind = { singular: 'variable', plural: 'fields over time', dimensions: '(time, y, x)' };
  const finder = await SliceFinder.of(path, file, fields, kind);
  const wanted = names ?? fields.map(({ variable }) => variable.name);
  if (wanted.length === 0) throw new DataError(`Cannot use ${path}. ${finder.offer()}`);
  const slices = wanted.flatMap((name) => finder.find(name));
  checkAlike(path, slices);

  const [{ variable, time: axis, plane }] = slices;
  const placement = await findGrid(file, variable, plane);
  const reader = new PlaneReader(slices, placement, cacheBytes / 4);
  const length = axis === undefined ? 1 : variable.shape[axis];
  const found = axis === undefined ? single : along.get(variable.dimensions[axis]);
  const { values, units, calendar, dates } =
    found?.values.length === length ? found : indicesAsTimes(length);
  return {
    path,
    channels: slices.map(channelAt),
    grid: placement.grid,
    time: { values, units, calendar, dates },
    async read(index) {
      if (Number.isInteger(index) && index >= 0 && index < length) return reader.read(index);
      throw new ArgumentError(`${path} has the times from 0 to ${length - 1}, and not ${index}.`);
    },
    close: () => file.close(),
  };
}

/** Fields that do not change. Of one that is stored for every time, as WRF does, the first is taken. */
export async function staticsOf(
  path: string,
  file: ArrayFile,
  names?: readonly string[],
): Promise<StaticField[]> {
  const fields = [...file.variables.values()].flatMap((variable): Field[] => {
    const time = variable.dimensions.findIndex(isTimeName);
    const axes = [...variable.shape.keys()].filter((axis) => axis !== time);
    const plane = planeAxes(file, variable, axes);
    return plane ? [{ variable, plane, time: time < 0 ? undefined : time }] : [];
  });
  const kind = { singular: 'static field', plural: 'fields', dimensions: '(y, x)' };
  const finder = await SliceFinder.of(path, file, fields, kind);
  const still = fields.filter(
    ({ variable, time }) =>
      !isGeometry(variable) && (time === undefined || variable.shape[time] === 1),
  );
  const statics: StaticField[] = [];
  for (const slice of (names ?? still.map(({ variable }) => variable.name)).flatMap((name) =>
    finder.find(name),
  )) {
    const placement = await findGrid(file, slice.variable, slice.plane);
    const reader = new PlaneReader([slice], placement, 0);
    const last = slice.time === undefined ? 0 : slice.variable.shape[slice.time] - 1;
    const [[plane], [latest]] = [await reader.read(0), await reader.read(last)];
    if (plane.some((value, i) => !Object.is(value, latest[i]))) {
      throw new DataError(`${slice.name} in ${path} changes with time, so it is no static field.`);
    }
    statics.push({ channel: channelAt(slice), grid: placement.grid, plane });
  }
  return statics;
}
