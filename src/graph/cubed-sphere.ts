// DLWP's cubed sphere (Weyn et al. 2020). Faces 0 to 3 go east around the equator from longitude 0,
// with their rows running north. Face 4 is the south pole's, and face 5 the north pole's.
import { clampIndex } from '../core/clamp.js';
import { RowMap } from '../ops/row-map.js';
import { type Cell, cellIndex, type FaceGrid, haloCell, turned } from './faces.js';

const [SOUTH, NORTH] = [4, 5];

/** The equiangular cubed sphere. */
export const CUBED_SPHERE: FaceGrid = {
  faces: 6,
  centre(face, cell, size) {
    const [v, u] = cell.map((i) => Math.tan(((i + 0.5) / size - 0.5) * (Math.PI / 2)));
    const [x, y, z] = [
      [1, u, v],
      [-u, 1, v],
      [-1, -u, v],
      [u, -1, v],
      [v, u, -1],
      [-v, u, 1],
    ][face];
    const length = Math.hypot(x, y, z);
    return [x / length, y / length, z / length];
  },
};

/** The cell that lies at `[row, column]` of a face, which may be one step outside it. */
function source(face: number, [row, column]: Cell, size: number): number {
  const last = size - 1;
  const on = (other: number, quarters: number, cell: Cell) =>
    cellIndex(other, turned(cell, quarters, size), size);
  const [innerRow, innerColumn] = [clampIndex(row, size), clampIndex(column, size)];
  if (face < SOUTH) {
    if (row < 0) return on(SOUTH, 4 - face, [last, innerColumn]);
    if (row > last) return on(NORTH, face, [0, innerColumn]);
    return on((face + Math.floor(column / size) + 4) % 4, 0, [row, (column + size) % size]);
  }
  if (column < 0) return on(3, face === SOUTH ? 3 : 1, [innerRow, last]);
  if (column > last) return on(1, face === SOUTH ? 1 : 3, [innerRow, 0]);
  // Where face 2 adjoins a pole, PhysicsNeMo reads the other pole. Trained weights depend on it.
  if (row < 0) return on(face === SOUTH ? NORTH : 0, 0, [last, column]);
  if (row > last) return on(face === SOUTH ? 0 : SOUTH, 0, [0, column]);
  return on(face, 0, [row, column]);
}

/** From all cells to those of the listed faces, each with a margin of `halo`: 0 or 1. */
export function cubePadding(faces: readonly number[], size: number, halo: number): RowMap {
  const cells = Int32Array.from({ length: faces.length * (size + 2 * halo) ** 2 }, (_, i) => {
    const [position, cell] = haloCell(i, size, halo);
    return source(faces[position], cell, size);
  });
  return RowMap.gather(cells, 6 * size * size);
}
