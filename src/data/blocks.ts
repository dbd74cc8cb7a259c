import { type Grid, planeOf, reframe, type Size, wrapDegrees } from './grid.js';

/** How many whole blocks of `factor` × `factor` cells fit. */
export const blocksIn = ({ height, width }: Size, factor: number): Size => ({
  height: Math.floor(height / factor),
  width: Math.floor(width / factor),
});

/** The mean of each whole block's cells that are not NaN. */
export function blockMeans(plane: Float32Array, size: Size, factor: number): Float32Array {
  return planeOf(blocksIn(size, factor), (row, column) => {
    let sum = 0;
    let count = 0;
    for (let y = row * factor; y < (row + 1) * factor; y++) {
      for (let x = column * factor; x < (column + 1) * factor; x++) {
        const value = plane[y * size.width + x];
        if (Number.isNaN(value)) continue;
        sum += value;
        count++;
      }
    }
    return sum / count;
  });
}

/** The part of `grid` that whole blocks cover. */
export function cropToBlocks(grid: Grid, factor: number): Grid {
  const blocks = blocksIn(grid, factor);
  const size = { height: blocks.height * factor, width: blocks.width * factor };
  return {
    ...grid,
    ...size,
    lat: reframe(grid.lat, grid, size),
    lon: reframe(grid.lon, grid, size),
  };
}

/** The grid of the blocks' centres. */
export function blockGrid(grid: Grid, factor: number): Grid {
  // Longitudes are averaged as offsets from each block's corner, since they wrap.
  const blocks = blocksIn(grid, factor);
  const corner = (y: number, x: number) =>
    grid.lon[(y - (y % factor)) * grid.width + x - (x % factor)];
  const offsets = planeOf(grid, (y, x) => wrapDegrees(grid.lon[y * grid.width + x] - corner(y, x)));
  const means = blockMeans(grid.geographic ? offsets : grid.lon, grid, factor);
  const lon = grid.geographic
    ? planeOf(blocks, (y, x) => corner(y * factor, x * factor) + means[y * blocks.width + x])
    : means;
  return { ...grid, ...blocks, lat: blockMeans(grid.lat, grid, factor), lon };
}

/**
 * `plane`, changed so that its block means are `means`: by a shift in each block, or for a field
 * that cannot be negative by a factor. A block whose mean is NaN is left alone.
 */
export function withBlockMeans(
  plane: Float32Array,
  size: Size,
  factor: number,
  means: Float32Array,
  nonNegative: boolean,
): Float32Array {
  const current = blockMeans(plane, size, factor);
  const { width } = blocksIn(size, factor);
  return planeOf(size, (y, x) => {
    const block = Math.floor(y / factor) * width + Math.floor(x / factor);
    const [value, mean] = [plane[y * size.width + x], means[block]];
    if (Number.isNaN(mean)) return value;
    if (!nonNegative) return value + (mean - current[block]);
    return Math.max(0, current[block] > 0 ? (value * mean) / current[block] : value + mean);
  });
}
