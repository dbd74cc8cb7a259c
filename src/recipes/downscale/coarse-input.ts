import { openNewData } from '../new-data.js';
import type { Domain, Snapshots } from './domain.js';

/** Opens new coarse data for a trained run. */
export async function openCoarseInput(path: string, domain: Domain): Promise<Snapshots> {
  const series = await openNewData(path, domain.inputs, domain.coarse, 'coarse grid');
  const read = (index: number) => ({
    coarse: series.read(index),
    date: series.time.dates?.[index],
  });
  return { ...series, read };
}
