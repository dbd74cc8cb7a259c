import { planeOf, type Size } from './grid.js';

/** The mean of the cells that are not NaN, in the 3 × 3 square around each cell. */
export function neighbourMeans(plane: Float32Array, size: Size): Float32Array {
  const { height, width } = size;
  return planeOf(size, (row, column) => {
    let sum = 0;
    let count = 0;
    for (let y = Math.max(0, row - 1); y < Math.min(height, row + 2); y++) {
      for (let x = Math.max(0, column - 1); x < Math.min(width, column + 2); x++) {
        if (Number.isNaN(plane[y * width + x])) continue;
        sum += plane[y * width + x];
        count++;
      }
    }
    return sum / count;
  });
}

/** Grows the known cells into the NaN ones. A plane with no known cell stays as it is. */
export function fillGaps(plane: Float32Array, size: Size): Float32Array {
  if (plane.every(Number.isNaN)) return plane;
  while (plane.some(Number.isNaN)) {
    const means = neighbourMeans(plane, size);
    plane = plane.map((value, i) => (Number.isNaN(value) ? means[i] : value));
  }
  return plane;
}
