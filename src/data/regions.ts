// Finding one file's cells in another's.
import { DataError, ShapeError } from '../core/errors.js';
import type { FieldSeries } from './field-series.js';
import { type Grid, showExtent, showSize } from './grid.js';
import { covers, type Excerpt, excerpt, locate, surroundings } from './locate.js';

/** Coarse cells that are kept around the fine grid: what interpolation and regression reach. */
const MARGIN = 2;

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

/** The part of a coarse grid that surrounds a fine one. */
export function regionAround(coarse: FieldSeries, fine: FieldSeries): Excerpt {
  if (coarse.grid.geographic !== fine.grid.geographic) {
    const [has, lacks] = coarse.grid.geographic ? [coarse, fine] : [fine, coarse];
    throw new DataError(
      `${has.path} has latitude and longitude, but ${lacks.path} has not, so they cannot be matched.`,
    );
  }
  const positions = locate(coarse.grid, fine.grid);
  if (!covers(coarse.grid, positions, 1)) {
    throw new DataError(
      `${coarse.path} runs from ${showExtent(coarse.grid)}, which does not cover ${fine.path}, from ${showExtent(fine.grid)}.`,
    );
  }
  return surroundings(coarse.grid, positions, MARGIN);
}
