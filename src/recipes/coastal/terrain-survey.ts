// From a file's elevation field, however it is laid out, to metres on rising axes.
import { neighboursOf } from '../../coastal/terrain-cells.js';
import { DataError, show } from '../../core/errors.js';
import type { Dataset, DatasetVariable } from '../../data/dataset/dataset.js';
import type { StaticField } from '../../data/field-series.js';
import { type Grid, planeOf, showSize, type Size, wrapDegrees } from '../../data/grid.js';

/** Elevations `[ys × xs]` in metres, at a file's own resolution. */
export interface Survey {
  xs: number[];
  ys: number[];
  bed: Float32Array;
  toMetres: ((lon: number, lat: number) => [x: number, y: number]) | undefined;
}

const LENGTHS: [RegExp, number][] = [
  [/^(m|met(er|re)s?)?$/i, 1],
  [/^(km|kilomet(er|re)s?)$/i, 1000],
  [/^(cm|centimet(er|re)s?)$/i, 0.01],
  [/^(ft|f(oo|ee)t|international[ _]f(oo|ee)t)$/i, 0.3048],
  [/^(us[ _-]?(survey[ _])?(ft|f(oo|ee)t)|ftus|foot_us)$/i, 1200 / 3937],
];
const ELEVATION = /elev|topo|bath|depth|altitude|height|orog|^(z|bed|dem|band1)$/i;
/** The share of cells that may be missing. */
const MOST_MISSING = 0.01;

const attribute = (variable: DatasetVariable | undefined, name: string) => {
  const value = variable?.attributes[name];
  return typeof value === 'string' ? value.trim() : '';
};

function metresPerUnit(path: string, variable?: DatasetVariable): number {
  const units = attribute(variable, 'units');
  const found = LENGTHS.find(([pattern]) => pattern.test(units));
  if (found) return found[1];
  throw new DataError(`${variable?.name} in ${path} is in ${show(units)}. Use m, km, cm or ft.`);
}

async function elevationOf(path: string, data: Dataset, name?: string): Promise<StaticField> {
  const all = await data.statics(name === undefined ? undefined : [name]);
  const likely = all.length === 1 ? all : all.filter(({ channel }) => ELEVATION.test(channel.name));
  if (likely.length === 1) return likely[0];
  if (all.length === 0) throw new DataError(`${path} has no elevation: a field (y, x) is needed.`);
  const names = all.map(({ channel }) => channel.name).join(', ');
  throw new DataError(`Name the variable of ${path} that is the elevation. It has: ${names}.`);
}

/** Metres east and north of the first point, true to WGS 84 at the middle latitude. */
function project(lons: number[], lats: number[]) {
  const [south, north] = [lats[0], lats[lats.length - 1]].sort((a, b) => a - b);
  const middle = lons[lons.length >> 1];
  const west = lons.reduce((least, lon) => Math.min(least, wrapDegrees(lon - middle)), 0);
  const [radian, eccentricity2] = [Math.PI / 180, 0.00669438];
  const latitude = ((south + north) / 2) * radian;
  const w2 = 1 - eccentricity2 * Math.sin(latitude) ** 2;
  const degree = (6378137 * radian) / Math.sqrt(w2);
  const toMetres = (lon: number, lat: number): [number, number] => [
    (wrapDegrees(lon - middle) - west) * degree * Math.cos(latitude),
    ((lat - south) * degree * (1 - eccentricity2)) / w2,
  ];
  const [xs, ys] = [lons.map((lon) => toMetres(lon, 0)[0]), lats.map((lat) => toMetres(0, lat)[1])];
  return { xs, ys, toMetres };
}

/** Float32 degrees are only good to a metre or two, so an axis that is even within that is made so. */
function withoutRounding(degrees: number[]): number[] {
  const [first, last] = [degrees[0], degrees[degrees.length - 1]];
  const span = degrees.slice(1).reduce((sum, d, i) => sum + wrapDegrees(d - degrees[i]), 0);
  const even = degrees.map((_, i) => first + (span * i) / (degrees.length - 1));
  const rounding = 2 ** -22 * Math.max(Math.abs(first), Math.abs(last));
  return even.every((d, i) => Math.abs(wrapDegrees(d - degrees[i])) <= rounding) ? even : degrees;
}

function geographicAxes(path: string, { lat, lon, height, width }: Grid) {
  if (lat.some((d, i) => d !== lat[i - (i % width)] || lon[i] !== lon[i % width])) {
    throw new DataError(
      `The rows of ${path} do not follow lines of latitude. Regrid it, or drop its latitudes and ` +
        'longitudes so that its x and y are used.',
    );
  }
  const lats = Array.from({ length: height }, (_, row) => lat[row * width]);
  return project(withoutRounding([...lon.subarray(0, width)]), withoutRounding(lats));
}

/** The axes in metres, in the order of the field's plane. */
async function axesOf(path: string, data: Dataset, { channel, grid }: StaticField) {
  const lines = [...data.variables.values()].filter(({ shape }) => shape.length === 1);
  const named = (pattern: RegExp, length: number) =>
    lines.find(({ name, shape }) => pattern.test(name) && shape[0] === length);
  // An .npz has no dimensions to tie its coordinates to a field.
  const [lon, lat] = [
    named(/^lon(gitude)?s?$/i, grid.width),
    named(/^lat(itude)?s?$/i, grid.height),
  ];
  if (lon && lat?.dimensions[0] === lon.dimensions[0]) {
    const lats = [...(await lat.read())];
    return project([...(await lon.read())], grid.southFirst ? lats.reverse() : lats);
  }
  if (grid.geographic) return geographicAxes(path, grid);

  const dimensions = data.variables.get(channel.name)?.dimensions ?? [];
  const own = lines.filter(({ name }) => dimensions.includes(name));
  const along = async (letter: string, length: number, rounded: (i: number) => number) => {
    // The grid has rounded its coordinates to float32, which is too coarse for UTM.
    const candidates = [];
    for (const variable of own) {
      const values = await variable.read();
      const same = values.every((value, i) => Math.fround(value) === rounded(i));
      if (same && values.length === length) candidates.push(variable);
    }
    const variable = named(new RegExp(`^${letter}$`, 'i'), length) ?? candidates.at(0);
    if (!variable) {
      throw new DataError(
        `${path} does not say how large the cells of ${channel.name} (${showSize(grid)}) are. ` +
          'Add x and y, or longitude and latitude, with a value for each column and each row.',
      );
    }
    const scale = metresPerUnit(path, variable);
    return Array.from(await variable.read(), (value) => value * scale);
  };
  const xs = await along('x', grid.width, (i) => grid.lon[i]);
  const ys = await along('y', grid.height, (i) => grid.lat[i * grid.width]);
  return { xs, ys, toMetres: undefined };
}

/** Fills holes from their rims inwards. */
function fillMissing(path: string, bed: Float32Array, size: Size): void {
  let missing: number[] = [];
  bed.forEach((value, cell) => Number.isNaN(value) && missing.push(cell));
  if (missing.length > MOST_MISSING * bed.length) {
    throw new DataError(
      `${path} lacks ${missing.length} of its ${bed.length} elevations, and at most ` +
        `${100 * MOST_MISSING}% are filled in. Crop it, or merge its land and sea surveys.`,
    );
  }
  while (missing.length > 0) {
    const means = missing.map((cell) => {
      const known = neighboursOf(size, cell).filter((next) => !Number.isNaN(bed[next]));
      return known.reduce((sum, next) => sum + bed[next], 0) / known.length;
    });
    missing.forEach((cell, i) => (bed[cell] = means[i]));
    missing = missing.filter((cell) => Number.isNaN(bed[cell]));
  }
}

/** The elevations of a dataset that messages call `path`. Lengths without units are metres. */
export async function readSurvey(path: string, data: Dataset, name?: string): Promise<Survey> {
  const field = await elevationOf(path, data, name);
  const { grid, plane, channel } = field;
  const { height, width } = grid;
  if (Math.min(height, width) < 4) {
    throw new DataError(`${path} has ${showSize(grid)} cells, and terrain needs at least 4×4.`);
  }
  const { xs, ys, toMetres } = await axesOf(path, data, field);
  const [flipX, flipY] = Object.entries({ x: xs, y: ys }).map(([letter, axis]) => {
    const falls = axis[0] > axis[1];
    if (falls) axis.reverse();
    if (axis.every((at, i) => Number.isFinite(at) && (i === 0 || at > axis[i - 1]))) return falls;
    throw new DataError(`The coordinates of ${path} along ${letter} must only rise or only fall.`);
  });
  const variable = data.variables.get(channel.name.replace(/\[.*/, ''));
  const positive = attribute(variable, 'positive').toLowerCase();
  const isDepth = positive
    ? positive === 'down'
    : /depth/.test(attribute(variable, 'standard_name'));
  const scale = metresPerUnit(path, variable) * (isDepth ? -1 : 1);
  const bed = planeOf(grid, (y, x) => {
    const value = plane[(flipY ? height - 1 - y : y) * width + (flipX ? width - 1 - x : x)];
    // Rasters often mark gaps with such numbers and do not declare them.
    const isGap = [9999, 32767, 32768].includes(Math.abs(value)) || Math.abs(value * scale) > 11000;
    return isGap ? NaN : value * scale;
  });
  fillMissing(path, bed, grid);
  return { xs, ys, bed, toMetres };
}
