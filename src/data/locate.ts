import { clampIndex } from '../core/clamp.js';
import type { Positions } from './bicubic.js';
import { type Grid, planeOf, wrapDegrees } from './grid.js';

const MOST_STEPS = 30;
const CLOSE_ENOUGH = 1e-4;

/** Whether the columns go once around the globe. */
function wrapsAround({ geographic, lon, width }: Grid): boolean {
  const step = Math.abs(wrapDegrees(lon[1] - lon[0]));
  return geographic && Math.abs(step * width - 360) < step / 2;
}

/**
 * The fractional row and column in `source` of each cell of `target`. The source may be curvilinear
 * or uneven, and run in any direction. Points beyond it get positions beyond it; where it wraps
 * around, columns count on past its ends, so that a region across its seam stays in one piece.
 */
export function locate(source: Grid, target: Grid): Positions {
  const { height, width, lat, lon, geographic } = source;
  const periodic = wrapsAround(source);
  const eastward = (degrees: number) => (geographic ? wrapDegrees(degrees) : degrees);

  /** Newton's method, with the plane that touches the cell at each step. */
  function refine(row: number, column: number, toLat: number, toLon: number): [number, number] {
    for (let step = 0; step < MOST_STEPS; step++) {
      const y = clampIndex(Math.floor(row), height - 1);
      const x = periodic ? Math.floor(column) : clampIndex(Math.floor(column), width - 1);
      const [left, right] = [x, x + 1].map((i) => ((i % width) + width) % width);
      const corners = [
        y * width + left,
        y * width + right,
        (y + 1) * width + left,
        (y + 1) * width + right,
      ];
      const [v, u] = [row - y, column - x];
      const bilinear = ([a, b, c, d]: number[]) => ({
        value: (a + (b - a) * u) * (1 - v) + (c + (d - c) * u) * v,
        down: (c - a) * (1 - u) + (d - b) * u,
        across: (b - a) * (1 - v) + (d - c) * v,
      });
      const origin = lon[corners[0]];
      const north = bilinear(corners.map((i) => lat[i] - toLat));
      const east = bilinear(
        corners.map((i) => eastward(lon[i] - origin) + eastward(origin - toLon)),
      );
      const determinant = north.down * east.across - north.across * east.down;
      const dRow = (north.across * east.value - east.across * north.value) / determinant;
      const dColumn = (east.down * north.value - north.down * east.value) / determinant;
      [row, column] = [row + dRow, column + dColumn];
      if (Math.hypot(dRow, dColumn) < CLOSE_ENOUGH) return [row, column];
    }
    return [NaN, NaN];
  }

  const [rows, columns] = [
    new Float32Array(target.lat.length),
    new Float32Array(target.lat.length),
  ];
  for (let i = 0; i < rows.length; i++) {
    // Each search starts from a neighbour's answer.
    const neighbour = i % target.width === 0 ? i - target.width : i - 1;
    const [row, column] = Number.isFinite(rows[neighbour])
      ? [rows[neighbour], columns[neighbour]]
      : [(height - 1) / 2, (width - 1) / 2];
    [rows[i], columns[i]] = refine(row, column, target.lat[i], target.lon[i]);
  }
  return { rows, columns };
}

/** Some cells of a grid, as a grid of their own. */
export interface Excerpt {
  grid: Grid;
  /** The same cells of any plane on the whole grid. */
  pick: (plane: Float32Array) => Float32Array;
}

/** The cells of `source` nearest to `positions`, which have the given size and lie within it. */
export function excerpt(
  source: Grid,
  size: Pick<Grid, 'height' | 'width'>,
  { rows, columns }: Positions,
): Excerpt {
  const { width } = source;
  const cells = Int32Array.from(
    rows,
    (row, i) => Math.round(row) * width + (((Math.round(columns[i]) % width) + width) % width),
  );
  const pick = (plane: Float32Array) => Float32Array.from(cells, (cell) => plane[cell]);
  const grid = {
    height: size.height,
    width: size.width,
    lat: pick(source.lat),
    lon: pick(source.lon),
    geographic: source.geographic,
  };
  return { grid, pick };
}

/** Whether every position lies within `slack` cells of `source`. */
export function covers(source: Grid, { rows, columns }: Positions, slack: number): boolean {
  const within = (length: number) => (position: number) =>
    position > -slack && position < length - 1 + slack;
  return (
    rows.every(within(source.height)) &&
    columns.every(wrapsAround(source) ? Number.isFinite : within(source.width))
  );
}

/** The part of `source` that holds `positions`, with up to `margin` more cells on each side. */
export function surroundings(source: Grid, positions: Positions, margin: number): Excerpt {
  const span = (values: Float32Array, low: number, high: number) => {
    const first = Math.max(low, Math.floor(values.reduce((a, b) => Math.min(a, b))) - margin);
    return [
      first,
      Math.min(high, Math.ceil(values.reduce((a, b) => Math.max(a, b))) + margin) - first + 1,
    ];
  };
  const [top, height] = span(positions.rows, 0, source.height - 1);
  const limits = wrapsAround(source)
    ? ([-Infinity, Infinity] as const)
    : ([0, source.width - 1] as const);
  const [left, width] = span(positions.columns, ...limits);
  const size = { height, width: Math.min(width, source.width) };
  return excerpt(source, size, {
    rows: planeOf(size, (y) => top + y),
    columns: planeOf(size, (_, x) => left + x),
  });
}
