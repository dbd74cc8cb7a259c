/** The size of a plane of values. Planes are stored row by row. */
export interface Size {
  height: number;
  width: number;
}

/** Where the cells of a plane are. */
export interface Grid extends Size {
  /** Planes of degrees. Without `geographic`, they hold the file's own y and x, or the indices. */
  lat: Float32Array;
  lon: Float32Array;
  geographic: boolean;
  /** Whether its file has the rows in the other order. Results are written that way too. */
  southFirst?: boolean;
}

/** A size as messages show it. */
export const showSize = ({ height, width }: Size) => `${height}×${width}`;

/** One plane less another, cell by cell. */
export const minus = (a: Float32Array, b: Float32Array) => a.map((value, i) => value - b[i]);

/** a + (b - a) × share */
export const blend = (a: Float32Array, b: Float32Array, share: number) =>
  a.map((value, i) => value + (b[i] - value) * share);

/** A plane of `value(row, column)`. */
export function planeOf(
  { height, width }: Size,
  value: (row: number, column: number) => number,
): Float32Array {
  const plane = new Float32Array(height * width);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) plane[row * width + column] = value(row, column);
  }
  return plane;
}

/** The first rows and columns of a plane, or with a larger size the plane mirrored at its ends. */
export function reframe(plane: Float32Array, from: Size, to: Size): Float32Array {
  if (from.height === to.height && from.width === to.width) return plane;
  const mirror = (i: number, length: number) => {
    const folded = i % (2 * length);
    return folded < length ? folded : 2 * length - 1 - folded;
  };
  return planeOf(to, (y, x) => plane[mirror(y, from.height) * from.width + mirror(x, from.width)]);
}

/** Which axes to reverse. */
export interface Flip {
  rows: boolean;
  columns: boolean;
}

/** A plane with some axes reversed. */
export function flipped(plane: Float32Array, size: Size, { rows, columns }: Flip): Float32Array {
  const { height, width } = size;
  return planeOf(
    size,
    (y, x) => plane[(rows ? height - 1 - y : y) * width + (columns ? width - 1 - x : x)],
  );
}

/** `degrees` as an angle from -180 to 180. */
export const wrapDegrees = (degrees: number) => degrees - 360 * Math.round(degrees / 360);

/** The planes of an array `[planes, height, width]`, as views. */
export function planesOf(values: Float32Array, { height, width }: Size): Float32Array[] {
  const size = height * width;
  return Array.from({ length: values.length / size }, (_, i) =>
    values.subarray(i * size, (i + 1) * size),
  );
}

/** The planes, one after another. */
export function joinPlanes(planes: readonly Float32Array[]): Float32Array {
  const joined = new Float32Array(planes.length * (planes[0]?.length ?? 0));
  planes.forEach((plane, i) => joined.set(plane, i * plane.length));
  return joined;
}

/** Where a grid begins and ends, as messages show it. */
export const showExtent = ({ lat, lon }: Grid) =>
  [0, lat.length - 1].map((i) => `(${lat[i].toFixed(2)}, ${lon[i].toFixed(2)})`).join(' to ');
