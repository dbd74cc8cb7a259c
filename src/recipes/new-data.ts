import { DataError, ShapeError, show } from '../core/errors.js';
import { closingOnError, openFields } from '../data/dataset/dataset.js';
import type { DatasetSource } from '../data/dataset/file-names.js';
import type { Channel, FieldSeries } from '../data/field-series.js';
import { type Grid, showExtent, showSize } from '../data/grid.js';
import { covers, type Excerpt, excerpt, locate } from '../data/locate.js';
import { sameUnits } from '../data/units.js';

/** How far, in cells, a point may lie from the one that stands for it. */
const TOLERANCE = 0.4;

/** How to take the cells of `wanted` from the planes of a file on `grid`, whatever their order. */
export function alignTo(wanted: Grid, grid: Grid, path: string, role: string): Excerpt['pick'] {
  const sizes = `${path} has a ${showSize(grid)} grid, but the run's ${role} is ${showSize(wanted)}`;
  if (!grid.geographic || !wanted.geographic) {
    if (showSize(grid) === showSize(wanted)) return (plane) => plane;
    throw new ShapeError(`${sizes}.`);
  }
  const positions = locate(grid, wanted);
  if (!covers(grid, positions, TOLERANCE)) {
    throw new DataError(
      `${sizes}. It runs from ${showExtent(grid)}, but must cover ${showExtent(wanted)}: a model knows only its own region.`,
    );
  }
  const { rows, columns } = positions;
  const stepTo = (i: number) => Math.hypot(rows[i] - rows[0], columns[i] - columns[0]);
  const sameSpacing = [1, wanted.width].every((i) => Math.abs(stepTo(i) - 1) < TOLERANCE);
  const onCells = [...rows, ...columns].every(
    (position) => Math.abs(position - Math.round(position)) < TOLERANCE,
  );
  if (sameSpacing && onCells) return excerpt(grid, wanted, positions).pick;
  throw new ShapeError(`${sizes}, and its cells are of another size or lie between the run's.`);
}

function checkUnits({ path, channels }: FieldSeries, wanted: readonly Channel[]): void {
  if (channels.length !== wanted.length) {
    const names = channels.map(({ name }) => name).join(', ');
    throw new ShapeError(`${path} has several levels where the run had one: ${names}.`);
  }
  wanted.forEach(({ name, units }, c) => {
    if (sameUnits(units, channels[c].units)) return;
    throw new DataError(
      `${name} in ${path} is in ${show(channels[c].units)}, but the run's is in ${show(units)}.`,
    );
  });
}

/**
 * Opens new data for a trained run, as fields on the run's grid. It may cover more, and its axes may
 * run either way.
 *
 * @param role - what errors call that grid
 */
export async function openNewData(
  source: DatasetSource,
  channels: readonly Channel[],
  grid: Grid,
  role = 'grid',
): Promise<FieldSeries> {
  const names = channels.map(({ name }) => name);
  return closingOnError(await openFields(source, names), (series) => {
    checkUnits(series, channels);
    const pick = alignTo(grid, series.grid, series.path, role);
    return { ...series, grid, read: async (index) => (await series.read(index)).map(pick) };
  });
}
