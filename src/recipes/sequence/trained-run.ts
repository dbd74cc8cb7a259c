import { z } from 'zod';
import { namingFile } from '../../core/errors.js';
import { readBytes, writeAtomically } from '../../core/files.js';
import { NumericArray } from '../../formats/numeric-array.js';
import {
  channels,
  decodeDescription,
  encodeDescription,
  grid,
  number,
  records,
} from '../manifest.js';
import type { RunFolder } from '../run-folder.js';
import type { TrainingRecords } from '../training.js';
import type { Climate } from './climate.js';

const VERSION = 1;

const manifest = z.object({
  channels,
  grid,
  step: number,
  sunlit: z.boolean(),
  fields: z.array(z.object({ spread: number })),
  records,
});

/** Writes the description of a run, which marks it as trained. */
export function writeDescription(
  folder: RunFolder,
  climate: Climate,
  trained: TrainingRecords,
): Promise<void> {
  const { height, width, lat, lon } = climate.grid;
  const planes = [
    ...Object.entries({ lat, lon }),
    ...climate.fields.flatMap(({ mean, change }, c) =>
      Object.entries({ [`mean.${c}`]: mean, [`change.${c}`]: change }),
    ),
    ...climate.statics.map((plane, i) => [`static.${i}`, plane] as const),
  ];
  const arrays = new Map(
    planes.map(([name, plane]) => [name, new NumericArray([height, width], plane)]),
  );
  return writeAtomically(
    folder.description,
    encodeDescription(VERSION, manifest.parse({ ...climate, records: trained }), arrays),
  );
}

/** Reads the description of a trained run. */
export async function readDescription(
  folder: RunFolder,
): Promise<{ climate: Climate; records: TrainingRecords }> {
  const file = folder.madeBy('train', folder.description);
  const bytes = await readBytes(file);
  return namingFile(file, () => {
    const { content, names, plane } = decodeDescription(bytes, VERSION, manifest, 'trained');
    const read = (name: string) => plane(name, content.grid);
    const climate = {
      ...content,
      grid: { ...content.grid, lat: read('lat'), lon: read('lon') },
      fields: content.fields.map(({ spread }, c) => ({
        spread,
        mean: read(`mean.${c}`),
        change: read(`change.${c}`),
      })),
      statics: names
        .filter((name) => name.startsWith('static.'))
        .map((_, i) => read(`static.${i}`)),
    };
    return { climate, records: content.records };
  });
}
