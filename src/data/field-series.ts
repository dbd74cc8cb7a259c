import { DataError, ShapeError, show } from '../core/errors.js';
import { type NetcdfFile, openNetcdf, type Variable } from '../formats/netcdf-reader.js';
import { textOf } from './cf-values.js';
import { isTime, readGrid, readTimeAxis, type TimeAxis } from './coordinates.js';
import type { Grid } from './grid.js';
import { stepReader } from './step-reader.js';

/** The most decoded values that an open file keeps. */
const CACHE_BYTES = 128 * 2 ** 20;

/** What a field is. */
export interface Channel {
  name: string;
  units?: string;
  longName?: string;
}

/** Fields on one grid, through time. */
export interface FieldSeries {
  path: string;
  channels: Channel[];
  grid: Grid;
  time: TimeAxis;
  /** A plane for each channel at one time, in physical units, with NaN where it is missing. */
  read(index: number): Float32Array[];
  close(): void;
}

/** Which axes of a variable are time, y and x. Any others have length 1. */
function axesOf(file: NetcdfFile, { dimensions, shape }: Variable): number[] | undefined {
  const axes = [...shape.keys()];
  const time = axes.find((axis) => isTime(file, dimensions[axis])) ?? 0;
  const others = axes.filter((axis) => axis !== time);
  const plane = others.length > 2 ? others.filter((axis) => shape[axis] !== 1) : others;
  return plane.length === 2 ? [time, ...plane] : undefined;
}

const layoutOf = ({ dimensions, shape }: Variable) =>
  `(${dimensions.map((name, axis) => `${name}: ${shape[axis]}`).join(', ')})`;

/** A variable's name, units and description. */
export function channelOf(variable: Variable): Channel {
  const [units, longName] = [textOf(variable, 'units'), textOf(variable, 'long_name')];
  return { name: variable.name, units, longName };
}

function choose(path: string, file: NetcdfFile, names?: readonly string[]) {
  const usable = [...file.variables.values()].flatMap((variable) => {
    const axes = axesOf(file, variable);
    return axes ? [{ variable, axes }] : [];
  });
  const choices =
    usable.length > 0
      ? `Its fields over time are: ${usable.map(({ variable }) => variable.name).join(', ')}.`
      : 'It has no variable with the dimensions (time, y, x).';
  if (!names && usable.length === 0) throw new DataError(`Cannot use ${path}. ${choices}`);
  return (
    names?.map((name) => {
      const found = usable.find(({ variable }) => variable.name === name);
      if (found) return found;
      const variable = file.variables.get(name);
      if (!variable) throw new DataError(`${path} has no variable ${show(name)}. ${choices}`);
      const problem = `has the dimensions ${layoutOf(variable)}, but needs (time, y, x)`;
      throw new ShapeError(`${show(name)} in ${path} ${problem}. ${choices}`);
    }) ?? usable
  );
}

function seriesOf(path: string, file: NetcdfFile, names?: readonly string[]): FieldSeries {
  const fields = choose(path, file, names);
  const spans = fields.map(({ variable, axes }) => ({
    dimensions: axes.map((axis) => variable.dimensions[axis]),
    shape: axes.map((axis) => variable.shape[axis]),
  }));
  const odd = spans.findIndex((span) => JSON.stringify(span) !== JSON.stringify(spans[0]));
  if (odd >= 0) {
    const [a, b] = [0, odd].map(
      (i) => `${fields[i].variable.name} ${layoutOf(fields[i].variable)}`,
    );
    throw new ShapeError(`${a} and ${b} in ${path} differ. Choose variables on one grid.`);
  }
  const [{ dimensions, shape }] = spans;
  if (shape.includes(0)) throw new DataError(`${path} is empty: ${layoutOf(fields[0].variable)}.`);
  const readers = fields.map(({ variable, axes }) =>
    stepReader(variable, axes[0], CACHE_BYTES / fields.length),
  );
  return {
    path,
    channels: fields.map(({ variable }) => channelOf(variable)),
    grid: readGrid(file, dimensions.slice(1), shape.slice(1)),
    time: readTimeAxis(file, dimensions[0], shape[0]),
    read: (index) => readers.map((read) => read(index)),
    close: () => file.close(),
  };
}

/** Opens the named variables of a NetCDF file, or all that have the dimensions (time, y, x). */
export async function openFields(path: string, names?: readonly string[]): Promise<FieldSeries> {
  const file = await openNetcdf(path);
  try {
    return seriesOf(path, file, names);
  } catch (error) {
    file.close();
    throw error;
  }
}
