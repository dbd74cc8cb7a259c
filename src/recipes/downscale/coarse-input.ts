import type { DatasetSource } from '../../data/dataset/file-names.js';
import { openNewData } from '../new-data.js';
import type { Domain, Snapshots } from './domain.js';

/** Opens new coarse data for a trained run. */
export async function openCoarseInput(source: DatasetSource, domain: Domain): Promise<Snapshots> {
  const series = await openNewData(source, domain.inputs, domain.coarse, 'coarse grid');
  const read = async (index: number) => ({
    coarse: await series.read(index),
    date: series.time.dates?.[index],
  });
  return { ...series, read };
}
