import type { ParseAssetsOptions } from '../../coastal/assets/parse-assets.js';
import { using } from '../../core/files.js';
import { integer, optional, resolveOptions, rule } from '../../core/options.js';
import { openDataset } from '../../data/dataset/dataset.js';
import { type DatasetSource, showSource } from '../../data/dataset/file-names.js';
import { planeOf, type Size } from '../../data/grid.js';
import type { Terrain } from '../../physics/shallow-water/scenario.js';
import { readSurvey, type Survey } from './terrain-survey.js';

/** The model halves its grid twice. */
export const MULTIPLE = 4;
const MOST_ASPECT = 4;

/** The edges of the cells around rising centres. */
const edgesOf = (centres: number[]) => [
  1.5 * centres[0] - 0.5 * centres[1],
  ...centres.slice(1).map((centre, i) => (centre + centres[i]) / 2),
  1.5 * centres[centres.length - 1] - 0.5 * centres[centres.length - 2],
];

/** For each of `count` equal cells, the old cells that it covers, and their shares of it. */
function overlaps(edges: number[], count: number): [index: number, share: number][][] {
  const step = (edges[edges.length - 1] - edges[0]) / count;
  return Array.from({ length: count }, (_, cell) => {
    const start = edges[0] + cell * step;
    return edges.slice(1).flatMap((end, i): [number, number][] => {
      const length = Math.min(end, start + step) - Math.max(edges[i], start);
      return length > 0 ? [[i, length / step]] : [];
    });
  });
}

/** Area means on even cells, which keep the extent and the volume whatever the survey's spacing. */
function resample({ xs, ys, bed }: Survey, size: Size): Terrain {
  const [xEdges, yEdges] = [xs, ys].map(edgesOf);
  const [columns, rows] = [overlaps(xEdges, size.width), overlaps(yEdges, size.height)];
  const dx = (xEdges[xs.length] - xEdges[0]) / size.width;
  const dy = (yEdges[ys.length] - yEdges[0]) / size.height;
  const means = planeOf(size, (row, column) => {
    let sum = 0;
    for (const [y, a] of rows[row]) {
      for (const [x, b] of columns[column]) sum += a * b * bed[y * xs.length + x];
    }
    return sum;
  });
  return { ...size, dx, dy, x0: xEdges[0] + dx / 2, y0: yEdges[0] + dy / 2, bed: means };
}

/** The dy / dx at which the bed's steps are as high along x as along y, within the limit. */
function balancedAspect({ height, width, dx, dy, bed }: Terrain): number {
  let [alongX, alongY] = [1e-12, 1e-12];
  for (let row = 1; row < height; row++) {
    for (let i = row * width + 1; i < (row + 1) * width; i++) {
      alongX += ((bed[i] - bed[i - 1]) / dx) ** 2;
      alongY += ((bed[i] - bed[i - width]) / dy) ** 2;
    }
  }
  return Math.min(MOST_ASPECT, Math.max(1 / MOST_ASPECT, Math.sqrt(alongX / alongY)));
}

/** The size within the budget that best fills it with cells of this dy / dx. */
export function sizeFor(extent: Size, most: Size, cells: number, aspect: number): Size {
  let [best, least] = [{ height: MULTIPLE, width: MULTIPLE }, Infinity];
  for (let height = MULTIPLE; height <= most.height; height += MULTIPLE) {
    for (let width = MULTIPLE; width <= Math.min(most.width, cells / height); width += MULTIPLE) {
      const own = Math.log(extent.height / height / (extent.width / width));
      const excess = Math.max(0, Math.abs(own) - Math.log(MOST_ASPECT));
      const cost = 1e6 * excess + (own - Math.log(aspect)) ** 2 / 2 - Math.log(height * width);
      if (cost < least) [best, least] = [{ height, width }, cost];
    }
  }
  return best;
}

/** Options of {@link readTerrain}. */
export interface ReadTerrainOptions {
  /** The elevation's name. Default: the only field, or the only one that is named like an elevation. */
  variable?: string;
  /** The most cells that the terrain may have. */
  cells: number;
}

/**
 * Reads elevations in metres, with x and y rising, and coarsens them by area means to a height and
 * width that are multiples of 4. Only a file with longitudes and latitudes gives `toMetres`.
 */
export async function readTerrain(
  source: DatasetSource,
  options: ReadTerrainOptions,
): Promise<{ terrain: Terrain } & Pick<ParseAssetsOptions, 'toMetres'>> {
  const { variable, cells } = resolveOptions<ReadTerrainOptions, 'variable'>(
    'readTerrain',
    options,
    {
      variable: optional(rule('a name', (name) => typeof name === 'string')),
      cells: integer(MULTIPLE ** 2),
    },
  );
  const path = showSource(source);
  const survey = await using(await openDataset(source), (data) => readSurvey(path, data, variable));
  const most = { height: survey.ys.length, width: survey.xs.length };
  const [height, width] = [survey.ys, survey.xs].map(edgesOf).map((e) => e[e.length - 1] - e[0]);
  const extent = { height, width };
  // Slopes are measured on coarse cells, since roughness that will be averaged away does not count.
  const square = resample(survey, sizeFor(extent, most, cells, 1));
  const terrain = resample(survey, sizeFor(extent, most, cells, balancedAspect(square)));
  return { terrain, toMetres: survey.toMetres };
}
