import { FormatError } from '../../core/errors.js';
import type { ArrayFile, StoredArray } from '../../formats/array-file.js';
import { type Grid, planeOf, showSize, wrapDegrees } from '../grid.js';
import { baseName, textOf } from './cf-values.js';

/** A global grid of 2 km has fewer. */
const MOST_CELLS = 2 ** 28;

const DIRECTIONS = [
  {
    degrees: /^(lat|latitude|xlat(_[muv])?|nav_lat)$/i,
    units: /^degrees?_?n(orth)?$/i,
    axis: 'Y',
    dimension: /^(y|rlat|lat|latitude|south_north(_stag)?|grid_latitude|projection_y.*)$/i,
  },
  {
    degrees: /^(lon|longitude|xlong(_[muv])?|nav_lon)$/i,
    units: /^degrees?_?e(ast)?$/i,
    axis: 'X',
    dimension: /^(x|rlon|lon|longitude|west_east(_stag)?|grid_longitude|projection_x.*)$/i,
  },
];

const holds = (variable: StoredArray, { degrees, units }: (typeof DIRECTIONS)[number]) =>
  degrees.test(baseName(variable.name)) || units.test(textOf(variable, 'units') ?? '');

/** Whether a variable describes the cells, as latitudes or bounds do, instead of being a field. */
export const isGeometry = (variable: StoredArray) =>
  DIRECTIONS.some((direction) => holds(variable, direction)) ||
  /_(bnds|bounds)$/.test(variable.name);

/** Which two of a variable's `axes` are y and x: by their names, or else the last two. */
export function planeAxes(
  file: ArrayFile,
  { dimensions, shape }: StoredArray,
  axes: number[],
): number[] | undefined {
  const [y, x] = DIRECTIONS.map((direction) =>
    axes.find((axis) => {
      const coordinate = file.variables.get(dimensions[axis]);
      if (direction.dimension.test(baseName(dimensions[axis]))) return true;
      return (
        coordinate &&
        (holds(coordinate, direction) || textOf(coordinate, 'axis') === direction.axis)
      );
    }),
  );
  if (y !== undefined && x !== undefined && y !== x) return [y, x];
  const long = axes.filter((axis) => shape[axis] !== 1);
  return axes.length < 2 ? undefined : (long.length < 2 ? axes : long).slice(-2);
}

/** A grid in the standard order, and the file's row and column for each of its own. */
export interface Placement {
  grid: Grid;
  rows: number[];
  columns: number[];
}

async function storedGrid(file: ArrayFile, field: StoredArray, axes: number[]): Promise<Grid> {
  const [[y, x], [height, width]] = [
    axes.map((axis) => field.dimensions[axis]),
    axes.map((axis) => field.shape[axis]),
  ];
  const size = { height, width };
  if (height * width > MOST_CELLS) {
    throw new FormatError(`its grid is ${showSize(size)}, and the limit is ${MOST_CELLS} cells`);
  }
  const lengths = new Map([
    [y, height],
    [x, width],
  ]);
  // WRF repeats its coordinates for each time.
  const spread = async (variable: StoredArray) => {
    const { dimensions } = variable;
    const values = await variable.read(dimensions.map((d) => (lengths.has(d) ? undefined : 0)));
    const spanned = dimensions.filter((d) => lengths.has(d));
    const [rowStep, columnStep] = [y, x].map((name) =>
      spanned.at(-1) === name ? 1 : spanned[0] === name ? (lengths.get(spanned[1]) ?? 0) : 0,
    );
    return planeOf(size, (row, column) => values[row * rowStep + column * columnStep]);
  };
  const inPlane = [...file.variables.values()].filter(
    ({ dimensions, shape }) =>
      dimensions.some((name) => lengths.has(name)) &&
      dimensions.every((name, axis) =>
        lengths.has(name) ? shape[axis] === lengths.get(name) : field.dimensions.includes(name),
      ),
  );
  const [lat, lon] = DIRECTIONS.map((direction) => inPlane.find((v) => holds(v, direction)));
  if (lat && lon)
    return { ...size, lat: await spread(lat), lon: await spread(lon), geographic: true };

  const [ownY, ownX] = [y, x].map((name) => inPlane.find((variable) => variable.name === name));
  return {
    ...size,
    lat: ownY ? await spread(ownY) : planeOf(size, (row) => row),
    lon: ownX ? await spread(ownX) : planeOf(size, (_, column) => column),
    geographic: false,
  };
}

/** Eastwards. A region that 0° or 180° cuts in two, as stored from 0 to 360, is put together. */
function columnOrder({ lon, height, width }: Grid): number[] {
  const middle = lon.subarray((height >> 1) * width);
  const order = [...new Array(width).keys()];
  const step = (i: number) => wrapDegrees(middle[order[i % width]] - middle[order[i - 1]]);
  if (order.filter((_, i) => i > 0 && step(i) < 0).length >= width / 2) order.reverse();
  const steps = order.map((_, i) => Math.abs(step(i + 1)));
  const widest = steps.indexOf(steps.reduce((a, b) => Math.max(a, b)));
  const closing = step(width);
  const isCut = closing > 0 && steps[widest] > 2.5 * closing;
  return isCut ? [...order.slice(widest + 1), ...order.slice(0, widest + 1)] : order;
}

/**
 * The grid that two axes of a field span. With latitudes and longitudes it runs from the north and
 * from the west, so that results do not depend on how a file was saved.
 */
export async function findGrid(
  file: ArrayFile,
  field: StoredArray,
  axes: number[],
): Promise<Placement> {
  const stored = await storedGrid(file, field, axes);
  const { height, width, geographic } = stored;
  const southFirst =
    geographic && stored.lat[width >> 1] < stored.lat[(height - 1) * width + (width >> 1)];
  const rows = Array.from({ length: height }, (_, y) => (southFirst ? height - 1 - y : y));
  const columns = geographic ? columnOrder(stored) : [...new Array(width).keys()];
  const [lat, lon] = [stored.lat, stored.lon].map((plane) =>
    planeOf(stored, (y, x) => plane[rows[y] * width + columns[x]]),
  );
  return { grid: { ...stored, lat, lon, ...(southFirst && { southFirst }) }, rows, columns };
}
