// HEALPix (Górski et al. 2005) as DLWP lays it out: faces 0 to 3 are northern, 4 to 7 equatorial and
// 8 to 11 southern. Cell [0, 0] is a face's north corner. Rows run south-west, columns south-east.
import { RowMap, type Term } from '../ops/row-map.js';
import { type Cell, cellIndex, type FaceGrid, haloCell, turned } from './faces.js';

/** The HEALPix grid, whose cells all have one area. */
export const HEALPIX: FaceGrid = {
  faces: 12,
  centre(face, cell, size) {
    const [band, [down, across]] = [face >> 2, cell.map((i) => (i + 0.5) / size)];
    const ring = band + down + across; // 0 at the north pole, and 4 at the south pole
    const width = Math.min(1, ring, 4 - ring);
    const z = width < 1 ? Math.sign(2 - ring) * (1 - width ** 2 / 3) : ((2 - ring) * 2) / 3;
    const lon = (Math.PI / 4) * (2 * (face % 4) + (band === 1 ? 0 : 1) + (across - down) / width);
    const radius = Math.sqrt(1 - z * z);
    return [radius * Math.cos(lon), radius * Math.sin(lon), z];
  },
};

/** A neighbour: its band, how many faces east of this one it is, and its quarter turns. */
type Neighbour = readonly [band: number, east: number, quarters?: number];

/** For each band, the 3 × 3 faces about one of its own. Only three faces meet at a `null`. */
// prettier-ignore
const NEIGHBOURS: (Neighbour | null)[][] = [
  [[0, 2, 2], [0, 1, 1], [0, 1],    [0, 3, 3], [0, 0], [1, 1],       [0, 3], [1, 0], [2, 0]],
  [null, [0, 0], [1, 1],            [0, 3], [1, 0], [2, 0],          [1, 3], [2, 3], null],
  [[0, 0], [1, 1], [2, 1],          [1, 0], [2, 0], [2, 1, 3],       [2, 3], [2, 3, 1], [2, 2, 2]],
];

/** The cells that make up `[row, column]` of a face, which may be up to `size` outside it. */
function sources(face: number, [row, column]: Cell, size: number): Term[] {
  const [down, across] = [Math.floor(row / size), Math.floor(column / size)];
  const neighbour = NEIGHBOURS[face >> 2][3 * down + across + 4];
  if (neighbour) {
    const [band, east, quarters = 0] = neighbour;
    const cell = turned([row - down * size, column - across * size], quarters, size);
    return [[cellIndex(4 * band + ((face + east) % 4), cell, size), 1]];
  }
  // A missing corner is filled from the two faces beside it, sheared to meet on its diagonal, where
  // they are averaged (Karlbauer et al. 2024).
  const edge = down < 0 ? 0 : size - 1;
  const lead = (row - column) * down; // above 0 on the side of the face that is above or below
  const inward = edge - down * Math.max(0, Math.abs(lead) - 1);
  const cells: Cell[] = [];
  if (lead >= 0) cells.push([row, inward]);
  if (lead <= 0) cells.push([inward, column]);
  return cells.map((cell) => [sources(face, cell, size)[0][0], 1 / cells.length]);
}

/** From the cells of all faces to those of all faces with a margin of `halo`, at most `size`. */
export const healpixPadding = (size: number, halo: number) =>
  RowMap.of(12 * size * size, 12 * (size + 2 * halo) ** 2, (i) =>
    sources(...haloCell(i, size, halo), size),
  );
