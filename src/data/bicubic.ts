import { clampIndex } from '../core/clamp.js';
import { planeOf, type Size } from './grid.js';

/** The sharpness of Keys's kernel that PyTorch and OpenCV use. */
const A = -0.75;

function kernel(distance: number): number {
  const d = Math.abs(distance);
  return d <= 1 ? ((A + 2) * d - (A + 3)) * d * d + 1 : A * (((d - 5) * d + 8) * d - 4);
}

/** For each position, four source indices (held at the edges) and their weights. */
function taps(positions: Float32Array, length: number) {
  const [indices, weights] = [
    new Int32Array(4 * positions.length),
    new Float64Array(4 * positions.length),
  ];
  positions.forEach((position, i) => {
    for (let k = 0; k < 4; k++) {
      const index = Math.floor(position) - 1 + k;
      indices[4 * i + k] = clampIndex(index, length);
      weights[4 * i + k] = kernel(position - index);
    }
  });
  return { indices, weights };
}

/** For each cell of a target plane, its fractional row and column in a source plane. */
export interface Positions {
  rows: Float32Array;
  columns: Float32Array;
}

/** Where the cells of `fine` lie among its blocks of `factor` × `factor`. */
export function positionsInBlocks(fine: Size, factor: number): Positions {
  const centre = (index: number) => (index + 0.5) / factor - 0.5;
  return { rows: planeOf(fine, centre), columns: planeOf(fine, (_, column) => centre(column)) };
}

/** A function that interpolates planes of size `from`, which must hold no NaN, at `positions`. */
export function bicubic(from: Size, positions: Positions): (plane: Float32Array) => Float32Array {
  const [ys, xs] = [taps(positions.rows, from.height), taps(positions.columns, from.width)];
  return (plane) => {
    const result = new Float32Array(positions.rows.length);
    for (let cell = 0; cell < result.length; cell++) {
      let sum = 0;
      for (let i = 4 * cell; i < 4 * cell + 4; i++) {
        const line = ys.indices[i] * from.width;
        let along = 0;
        for (let j = 4 * cell; j < 4 * cell + 4; j++)
          along += xs.weights[j] * plane[line + xs.indices[j]];
        sum += ys.weights[i] * along;
      }
      result[cell] = sum;
    }
    return result;
  };
}
