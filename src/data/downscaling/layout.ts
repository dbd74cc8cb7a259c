// What the readers of the published layouts share.
import { existsSync } from 'node:fs';
import { DataError, FormatError, namingFile, show } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import { readJson } from '../dataset/json-file.js';
import type { FieldSeries } from '../field-series.js';
import { flipped, type Grid } from '../grid.js';
import { type ChannelMetadata, type ChannelScale, fullName } from './downscaling-dataset.js';

/** Options of {@link openDownscalingDataset}. */
export interface OpenDownscalingDatasetOptions {
  /** The outputs. CWB's may also be given by their numbers. Default: all. */
  variables?: readonly string[];
  /** The inputs, likewise. */
  inputVariables?: readonly string[];
  /** The invariants of HRRR-mini (default: `elev_mean` and `lsm_mean`), or the fields of `dem.nc`. */
  statics?: readonly string[];
  /** Default: `stats.json` beside the data. */
  statsPath?: string;
  /** For data that has no inputs, they are the means of blocks with this many cells a side. Default: 4. */
  factor?: number;
  /** The most decoded data that is kept in memory. Default: 128. */
  cacheMegabytes?: number;
}

/** Those options, with their defaults. */
export type LayoutOptions = OpenDownscalingDatasetOptions & {
  factor: number;
  cacheMegabytes: number;
};

/** Fields with their rows as the file has them, which is how published networks saw them. */
export function inFileOrder(series: FieldSeries): FieldSeries {
  const { southFirst, ...grid } = series.grid;
  if (!southFirst) return series;
  const flip = (plane: Float32Array) => flipped(plane, grid, { rows: true, columns: false });
  return {
    ...series,
    grid: { ...grid, lat: flip(grid.lat), lon: flip(grid.lon) },
    read: async (index) => (await series.read(index)).map(flip),
  };
}

/** The methods of a dataset whose outputs lie on `grid`. */
export const onGrid = ({ height, width, lat, lon, geographic }: Grid) => ({
  imageShape: () => [height, width],
  ...(geographic && { latitude: () => lat, longitude: () => lon }),
});

/** The dates of some fields, which must have them. */
export function datesOf({ path, time }: FieldSeries): string[] {
  if (time.dates) return time.dates;
  throw new DataError(`The times in ${path} are not dates.`);
}

/** The positions of the named channels, or of all. */
export function chooseChannels(
  path: string,
  channels: readonly ChannelMetadata[],
  names?: readonly string[],
): number[] {
  const known = channels.map(fullName);
  return (names ?? known).map((name, i) => {
    const index = !names ? i : /^\d+$/.test(name) ? Number(name) : known.indexOf(name);
    if (index in known) return index;
    throw new DataError(
      `${path} has no channel ${show(name)}. The choices are: ${known.join(', ')}.`,
    );
  });
}

/**
 * The scales in a `stats.json`: `{ input, output, invariant }`, each with `{ mean, std }` by variable.
 * A file that was not named, and is not there, gives none.
 */
export async function readStats(
  named: string | undefined,
  usual: string,
  channels: Record<'input' | 'output', readonly ChannelMetadata[]>,
): Promise<Record<'input' | 'output', ChannelScale[]> | undefined> {
  const path = named ?? usual;
  if (!named && !existsSync(path)) return undefined;
  const stats = await readJson(path);
  const scalesOf = (side: 'input' | 'output') =>
    channels[side].map(({ name, auxiliary }) => {
      const groups = [stats[auxiliary ? 'invariant' : side], stats[side], stats];
      const entry = groups
        .filter(isRecord)
        .map((group) => group[name])
        .find(isRecord);
      const { mean, std } = entry ?? {};
      if (typeof mean === 'number' && typeof std === 'number' && std > 0) return { mean, std };
      throw new FormatError(`it has no mean and positive std for the ${side} ${show(name)}`);
    });
  return namingFile(path, () => ({ input: scalesOf('input'), output: scalesOf('output') }));
}
