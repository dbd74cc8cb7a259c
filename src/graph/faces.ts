import type { Point } from './nearest.js';

/** A cell of a square face. */
export type Cell = readonly [row: number, column: number];

/** The cell that shows at `cell`, once a face of `size` has turned left by some quarters. */
export function turned([row, column]: Cell, quarters: number, size: number): Cell {
  return quarters % 4 === 0
    ? [row, column]
    : turned([column, size - 1 - row], (quarters + 3) % 4, size);
}

/** A cell's place among those of all faces. */
export const cellIndex = (face: number, [row, column]: Cell, size: number) =>
  (face * size + row) * size + column;

/** Cell `index` of some faces that have a margin of `halo`: its face, and its place on it. */
export function haloCell(index: number, size: number, halo: number): [face: number, Cell] {
  const side = size + 2 * halo;
  const line = Math.floor(index / side);
  return [Math.floor(line / side), [(line % side) - halo, (index % side) - halo]];
}

/** A grid of square faces that covers the sphere. */
export interface FaceGrid {
  faces: number;
  /** The unit vector to a cell's centre. */
  centre(face: number, cell: Cell, size: number): Point;
}
