import type { NetcdfFile, Variable } from '../formats/netcdf-reader.js';
import { type DateText, decodeTimes } from './cf-time.js';
import { readValues, textOf } from './cf-values.js';
import { type Grid, planeOf } from './grid.js';

/** A time coordinate, as its file has it. */
export interface TimeAxis {
  values: Float64Array;
  units?: string;
  calendar?: string;
  /** Absent if the units define no dates. */
  dates?: DateText[];
}

const baseName = (path: string) => path.slice(path.lastIndexOf('/') + 1);

/** Whether the named dimension is time. */
export function isTime(file: NetcdfFile, dimension: string): boolean {
  const coordinate = file.variables.get(dimension);
  if (coordinate && /\ssince\s/i.test(textOf(coordinate, 'units') ?? '')) return true;
  return /^(valid_)?times?$/i.test(baseName(dimension));
}

/** The times along a dimension. Without a coordinate they are its indices. */
export function readTimeAxis(file: NetcdfFile, dimension: string, length: number): TimeAxis {
  const coordinate = file.variables.get(dimension);
  if (coordinate?.shape.length !== 1) return { values: Float64Array.from({ length }, (_, i) => i) };
  const values = readValues(coordinate);
  const [units, calendar] = [textOf(coordinate, 'units'), textOf(coordinate, 'calendar')];
  return { values, units, calendar, dates: decodeTimes(values, units ?? '', calendar) };
}

/** Some of the times. */
export function selectTimes(time: TimeAxis, indices: readonly number[]): TimeAxis {
  const { values, dates } = time;
  const picked = Float64Array.from(indices, (i) => values[i]);
  return { ...time, values: picked, dates: dates && indices.map((i) => dates[i]) };
}

const LATITUDE = { name: /^(lat|latitude|xlat|nav_lat)$/i, units: /^degrees?_?n(orth)?$/i };
const LONGITUDE = { name: /^(lon|longitude|xlong|nav_lon)$/i, units: /^degrees?_?e(ast)?$/i };

/** The coordinates of the plane that dimensions `y` and `x` span. */
export function readGrid(file: NetcdfFile, [y, x]: string[], [height, width]: number[]): Grid {
  const size = { height, width };
  const spread = (variable: Variable) => {
    const { dimensions, shape } = variable;
    const values = readValues(variable);
    const [rowStep, columnStep] = [y, x].map((name) => {
      const axis = dimensions.indexOf(name);
      return axis < 0 ? 0 : shape.slice(axis + 1).reduce((a, b) => a * b, 1);
    });
    return planeOf(size, (row, column) => values[row * rowStep + column * columnStep]);
  };
  const inPlane = [...file.variables.values()].filter(
    ({ dimensions }) =>
      dimensions.length > 0 && dimensions.every((name) => name === y || name === x),
  );
  const [lat, lon] = [LATITUDE, LONGITUDE].map(({ name, units }) =>
    inPlane.find((v) => name.test(baseName(v.name)) || units.test(textOf(v, 'units') ?? '')),
  );
  if (lat && lon) return { ...size, lat: spread(lat), lon: spread(lon), geographic: true };

  const [ownY, ownX] = [y, x].map((name) => inPlane.find((variable) => variable.name === name));
  return {
    ...size,
    lat: ownY ? spread(ownY) : planeOf(size, (row) => row),
    lon: ownX ? spread(ownX) : planeOf(size, (_, column) => column),
    geographic: false,
  };
}
