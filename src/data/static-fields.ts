import { DataError, show } from '../core/errors.js';
import { openNetcdf } from '../formats/netcdf-reader.js';
import { readValues } from './cf-values.js';
import { readGrid } from './coordinates.js';
import type { Grid } from './grid.js';

/** A field that does not change, such as terrain. */
export interface StaticField {
  grid: Grid;
  plane: Float32Array;
}

/**
 * Reads variables of dimensions (y, x) from a NetCDF file. Any other dimension must have length
 * 1.
 */
export async function readStaticFields(
  path: string,
  names: readonly string[],
): Promise<StaticField[]> {
  const file = await openNetcdf(path);
  const planeAxes = (shape: number[]) => [...shape.keys()].filter((axis) => shape[axis] > 1);
  try {
    const usable = [...file.variables.values()].filter(
      ({ shape }) => planeAxes(shape).length === 2,
    );
    return names.map((name) => {
      const variable = usable.find((candidate) => candidate.name === name);
      if (!variable) {
        const choices = usable.map((candidate) => candidate.name).join(', ') || 'none';
        throw new DataError(
          `${path} has no static field ${show(name)}. Its fields of dimensions (y, x) are: ${choices}.`,
        );
      }
      const axes = planeAxes(variable.shape);
      const grid = readGrid(
        file,
        axes.map((axis) => variable.dimensions[axis]),
        axes.map((axis) => variable.shape[axis]),
      );
      return { grid, plane: new Float32Array(readValues(variable)) };
    });
  } finally {
    file.close();
  }
}
