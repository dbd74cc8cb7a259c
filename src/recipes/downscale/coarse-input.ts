import { DataError, ShapeError, show } from '../../core/errors.js';
import { type FieldSeries, openFields } from '../../data/field-series.js';
import { type Flip, flipped, type Grid, showSize, wrapDegrees } from '../../data/grid.js';
import type { Domain, Snapshots } from './pairs.js';

/** The largest distance between matching cells of two planes of coordinates, in degrees. */
function farthest([latA, lonA]: Float32Array[], [latB, lonB]: Float32Array[]): number {
  const distance = (i: number) => Math.hypot(latA[i] - latB[i], wrapDegrees(lonA[i] - lonB[i]));
  return latA.reduce((most, _, i) => Math.max(most, distance(i) || 0), 0);
}

const corners = ({ lat, lon }: Grid) =>
  [0, lat.length - 1].map((i) => `(${lat[i].toFixed(2)}, ${lon[i].toFixed(2)})`).join(' to ');

/** How to turn the file's planes so that their cells lie on those of `expected`. */
function orientation({ path, grid }: FieldSeries, expected: Grid): Flip {
  if (showSize(grid) !== showSize(expected)) {
    const sizes = `${showSize(grid)} grid, but the run's coarse grid is ${showSize(expected)}`;
    throw new ShapeError(`${path} has a ${sizes}.`);
  }
  const flips = [false, true].flatMap((rows) =>
    [false, true].map((columns) => ({ rows, columns })),
  );
  if (!grid.geographic || !expected.geographic) return flips[0];
  const wanted = [expected.lat, expected.lon];
  const cell = (i: number) => wanted.map((plane) => plane.subarray(i, i + 1));
  const diagonal = farthest(cell(0), cell(expected.width + 1));
  const flip = flips.find((candidate) => {
    const turned = [grid.lat, grid.lon].map((plane) => flipped(plane, grid, candidate));
    return farthest(turned, wanted) < diagonal / 2;
  });
  if (flip) return flip;
  throw new DataError(
    `${path} runs from ${corners(grid)}, but the run was trained on ${corners(expected)}. ` +
      'A model knows only its own region.',
  );
}

function checkUnits({ path, channels }: FieldSeries, domain: Domain): void {
  const plain = (units: string) =>
    units
      .toLowerCase()
      .replace(/[\s*^]/g, '')
      .replace(/^kelvin$/, 'k');
  domain.inputs.forEach(({ name, units }, c) => {
    const given = channels[c].units;
    if (!units || !given || plain(units) === plain(given)) return;
    throw new DataError(
      `${name} in ${path} is in ${show(given)}, but the run's is in ${show(units)}.`,
    );
  });
}

/** Opens new coarse data for a trained run. Its latitude or longitude may run the other way. */
export async function openCoarseInput(path: string, domain: Domain): Promise<Snapshots> {
  const series = await openFields(
    path,
    domain.inputs.map(({ name }) => name),
  );
  try {
    checkUnits(series, domain);
    const { grid, time } = series;
    const flip = orientation(series, domain.coarse);
    const read = (index: number) => ({
      coarse: series.read(index).map((plane) => flipped(plane, grid, flip)),
      date: time.dates?.[index],
    });
    return { path, time, read, close: () => series.close() };
  } catch (error) {
    series.close();
    throw error;
  }
}
