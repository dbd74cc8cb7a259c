import { DataError, ShapeError, show } from '../core/errors.js';
import { closingOnError, openFields } from '../data/dataset/dataset.js';
import type { DatasetSource } from '../data/dataset/file-names.js';
import type { Channel, FieldSeries } from '../data/field-series.js';
import type { Grid } from '../data/grid.js';
import { alignTo } from '../data/regions.js';
import { sameUnits } from '../data/units.js';

function checkUnits({ path, channels }: FieldSeries, wanted: readonly Channel[]): void {
  if (channels.length !== wanted.length) {
    const names = channels.map(({ name }) => name).join(', ');
    throw new ShapeError(`${path} has several levels where the run had one: ${names}.`);
  }
  wanted.forEach(({ name, units }, c) => {
    if (sameUnits(units, channels[c].units)) return;
    throw new DataError(
      `${name} in ${path} is in ${show(channels[c].units)}, but the run's is in ${show(units)}.`,
    );
  });
}

/**
 * Opens new data for a trained run, as fields on the run's grid. It may cover more, and its axes may
 * run either way.
 *
 * @param role - what errors call that grid
 */
export async function openNewData(
  source: DatasetSource,
  channels: readonly Channel[],
  grid: Grid,
  role = 'grid',
): Promise<FieldSeries> {
  const names = channels.map(({ name }) => name);
  return closingOnError(await openFields(source, names), (series) => {
    checkUnits(series, channels);
    const pick = alignTo(grid, series.grid, series.path, role);
    return { ...series, grid, read: async (index) => (await series.read(index)).map(pick) };
  });
}
