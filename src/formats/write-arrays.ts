import type { Fill } from './array-writer.js';
import { writeNetcdf } from './netcdf-writer.js';
import { writeZarr } from './zarr-writer.js';

/** Writes named arrays atomically: as Zarr if `path` ends in `.zarr`, and otherwise as NetCDF-4. */
export const writeArrays = (path: string, fill: Fill): Promise<void> =>
  /\.zarr[\\/]*$/i.test(path) ? writeZarr(path, fill) : writeNetcdf(path, fill);
