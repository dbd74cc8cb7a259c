import type { Size } from '../data/grid.js';
import type { Side, Terrain } from '../physics/shallow-water/scenario.js';
import { cellsAlong } from '../physics/shallow-water/terrain.js';

/** The cells that share an edge with one. */
export const neighboursOf = ({ height, width }: Size, cell: number) => [
  ...(cell % width > 0 ? [cell - 1] : []),
  ...(cell % width < width - 1 ? [cell + 1] : []),
  ...(cell >= width ? [cell - width] : []),
  ...(cell < (height - 1) * width ? [cell + width] : []),
];

/** The x and y of a cell's centre. */
export const centreOf = ({ width, dx, dy, x0, y0 }: Terrain, cell: number): [number, number] => [
  x0 + (cell % width) * dx,
  y0 + Math.floor(cell / width) * dy,
];

/** The cell that holds a point, if any. The terrain's outer edges belong to it. */
export function cellAt(terrain: Terrain, x: number, y: number): number | undefined {
  const index = (at: number, length: number) =>
    at >= -1e-6 && at <= length + 1e-6 ? Math.min(length - 1, Math.floor(Math.max(0, at))) : NaN;
  const { height, width, dx, dy, x0, y0 } = terrain;
  const cell = index((y - y0) / dy + 0.5, height) * width + index((x - x0) / dx + 0.5, width);
  return Number.isNaN(cell) ? undefined : cell;
}

/** The outer edges, as `[west, south, east, north]`. */
export const boundsOf = ({ height, width, dx, dy, x0, y0 }: Terrain) => [
  x0 - dx / 2,
  y0 - dy / 2,
  x0 + (width - 0.5) * dx,
  y0 + (height - 0.5) * dy,
];

/** The outer edges, as messages show them. */
export function showBounds(terrain: Terrain): string {
  const [west, south, east, north] = boundsOf(terrain).map((edge) => +edge.toFixed(1));
  return `x from ${west} to ${east} m and y from ${south} to ${north} m`;
}

/** The cells that can be reached from some sides through cells that pass a test. */
export function reachedFrom(size: Size, sides: readonly Side[], passes: (cell: number) => boolean) {
  const reached = new Set(sides.flatMap((side) => cellsAlong(size, side)).filter(passes));
  for (const cell of reached) {
    for (const next of neighboursOf(size, cell)) if (passes(next)) reached.add(next);
  }
  return reached;
}
