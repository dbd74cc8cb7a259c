// CorrDiffSolar's folders: `HRdata` with a file for each daylight hour, `LRdata` with a Zarr store for
// each year, and `dem.nc`.
import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { DataError, ShapeError } from '../../core/errors.js';
import { using } from '../../core/files.js';
import { secondsOf } from '../cf-time.js';
import { streamFields } from '../dataset/background.js';
import { closingOnError, openFields, readStaticFields } from '../dataset/dataset.js';
import type { FieldSeries } from '../field-series.js';
import { blend, showSize } from '../grid.js';
import { alignTo, regionAround } from '../regions.js';
import type { DownscalingDataset } from './downscaling-dataset.js';
import { datesOf, inFileOrder, type LayoutOptions, onGrid, readStats } from './layout.js';

const HOUR = 3600;
const STAMP = /(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)/;

/** Whether a folder has this layout. */
export const isSolar = (path: string) =>
  ['HRdata', 'LRdata'].every((name) => existsSync(join(path, name)));

async function listed(folder: string, pattern: string): Promise<string[]> {
  const { glob } = await import('tinyglobby');
  const found = await glob(pattern, { cwd: folder, onlyFiles: false, expandDirectories: false });
  if (found.length === 0) throw new DataError(`${folder} holds no ${pattern}.`);
  return found.sort().map((name) => join(folder, name));
}

/** Tens of thousands of files are not opened for their times: their names have them. */
function startOf(path: string): number {
  const [, year, month, day, hour, minute] = STAMP.exec(basename(path)) ?? [];
  const seconds = secondsOf(`${year}-${month}-${day}T${hour}:${minute}:00`);
  if (Number.isFinite(seconds)) return seconds;
  throw new DataError(`The name of ${path} has no time, such as 20160101_0000.`);
}

/** The seconds from the time in a file's name to each of its frames. Undated frames divide the hour. */
const offsetsIn = ({ path, time: { dates, values } }: FieldSeries) =>
  dates?.map((date) => secondsOf(date) - startOf(path)) ??
  Array.from(values, (_, i) => (i * HOUR) / values.length);

/** Opens each frame as a sample. Its inputs lie on the straight line between the hours around it. */
export async function openSolar(
  folder: string,
  options: LayoutOptions,
): Promise<DownscalingDataset> {
  const files = await listed(join(folder, 'HRdata'), '**/*.nc');
  const openHour = async (path: string) => inFileOrder(await openFields(path, options.variables));
  const first = await using(await openHour(files[0]), (series) => Promise.resolve(series));
  const dem = join(folder, 'dem.nc');
  const statics = existsSync(dem) ? await readStaticFields(dem, options.statics) : [];
  const terrain = statics.map(({ grid, plane }) =>
    alignTo(first.grid, grid, dem, 'fine grid')(plane),
  );
  const stores = await listed(join(folder, 'LRdata'), '*.zarr');

  const { inputVariables, cacheMegabytes, statsPath } = options;
  return closingOnError(
    await streamFields(stores, inputVariables, { cacheMegabytes }),
    async (era5) => {
      const region = regionAround(era5, first);
      const hours = new Map(datesOf(era5).map((date, index) => [secondsOf(date), index]));
      const frames = files.flatMap((path) =>
        offsetsIn(first).flatMap((offset) => {
          const seconds = startOf(path) + offset;
          const around = [Math.floor, Math.ceil].map((round) =>
            hours.get(round(seconds / HOUR) * HOUR),
          );
          return around.every((index) => index !== undefined)
            ? [{ path, offset, seconds, around }]
            : [];
        }),
      );
      if (frames.length === 0)
        throw new DataError(`HRdata and LRdata in ${folder} have no time in common.`);
      const fixed = statics.map(({ channel }) => ({ ...channel, auxiliary: true, constant: true }));
      const channels = { input: [...era5.channels, ...fixed], output: first.channels };
      const statistics = await readStats(statsPath, join(folder, 'stats.json'), channels);

      const readFrame = async (path: string, offset: number) =>
        using(await openHour(path), async (hour) => {
          if (showSize(hour.grid) !== showSize(first.grid))
            throw new ShapeError(
              `${path} has ${showSize(hour.grid)} cells, but ${first.path} has ${showSize(first.grid)}.`,
            );
          const index = offsetsIn(hour).indexOf(offset);
          return index < 0
            ? first.channels.map(() => first.grid.lat.map(() => NaN))
            : hour.read(index);
        });
      return {
        ...onGrid(first.grid),
        inputChannels: () => channels.input,
        outputChannels: () => channels.output,
        time: () =>
          frames.map(({ seconds }) => new Date(1000 * seconds).toISOString().slice(0, 19)),
        inputGrid: () => region.grid,
        statistics: () => statistics,
        async read(index) {
          const { path, offset, seconds, around } = frames[index];
          const [output, before, after] = await Promise.all([
            readFrame(path, offset),
            ...around.map((hour) => era5.read(hour)),
          ]);
          const input = before.map((plane, c) =>
            blend(region.pick(plane), region.pick(after[c]), (seconds / HOUR) % 1),
          );
          return { input: [...input, ...terrain], output };
        },
        close: () => era5.close(),
      };
    },
  );
}
