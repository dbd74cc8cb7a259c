import { using } from '../../core/files.js';
import { integer, listOf, optional, positive, resolveOptions, rule } from '../../core/options.js';
import { blockMeans, blocksIn, cropToBlocks } from '../blocks.js';
import { streamFields } from '../dataset/background.js';
import { closingOnError, openArrays } from '../dataset/dataset.js';
import { type DatasetSource, filesOf } from '../dataset/file-names.js';
import { yearlyScales } from '../dataset/yearly-hdf5.js';
import { reframe } from '../grid.js';
import { isCwb, openCwb } from './cwb.js';
import type { DownscalingDataset } from './downscaling-dataset.js';
import { isHrrrMini, openHrrrMini } from './hrrr-mini.js';
import {
  datesOf,
  type OpenDownscalingDatasetOptions,
  type LayoutOptions,
  onGrid,
} from './layout.js';
import { isSolar, openSolar } from './solar.js';

/** Opens a source if it has one of the layouts that hold both inputs and outputs. */
export async function openPairedLayout(
  source: DatasetSource,
  options: LayoutOptions,
): Promise<DownscalingDataset | undefined> {
  const [path, ...others] = await filesOf(source);
  if (others.length > 0) return undefined;
  if (isSolar(path)) return openSolar(path, options);
  return using(await openArrays(path), async (file) => {
    if (isCwb(file)) return openCwb(path, file, options);
    return isHrrrMini(file) ? openHrrrMini(path, file, options) : undefined;
  });
}

async function openCoarsened(
  source: DatasetSource,
  { variables, factor, cacheMegabytes }: LayoutOptions,
) {
  return closingOnError(
    await streamFields(source, variables, { cacheMegabytes }),
    async (series): Promise<DownscalingDataset> => {
      const { channels, grid } = series;
      const [fine, dates] = [cropToBlocks(grid, factor), datesOf(series)];
      const names = channels.map(({ name }) => name);
      const scales = typeof source === 'string' ? await yearlyScales(source, names) : undefined;
      return {
        ...onGrid(fine),
        inputChannels: () => channels,
        outputChannels: () => channels,
        time: () => dates,
        inputGrid: () => blocksIn(fine, factor),
        statistics: () => scales && { input: scales, output: scales },
        async read(index) {
          const output = (await series.read(index)).map((plane) => reframe(plane, grid, fine));
          return { input: output.map((plane) => blockMeans(plane, fine, factor)), output };
        },
        close: () => series.close(),
      };
    },
  );
}

/**
 * Opens the CWB Zarr store, HRRR-mini or the solar folders, as the content shows. Anything else that
 * `openDataset` takes, such as a folder of yearly HDF5 files, gets its block means as inputs.
 */
export async function openDownscalingDataset(
  source: DatasetSource,
  options: OpenDownscalingDatasetOptions = {},
): Promise<DownscalingDataset> {
  const text = () => rule<string>('a name', (value) => typeof value === 'string');
  const settled = resolveOptions<
    OpenDownscalingDatasetOptions,
    'variables' | 'inputVariables' | 'statics' | 'statsPath'
  >('openDownscalingDataset', options, {
    variables: optional(listOf(text())),
    inputVariables: optional(listOf(text())),
    statics: optional(listOf(text(), 0)),
    statsPath: optional(text()),
    factor: [integer(), 4],
    cacheMegabytes: [positive(), 128],
  });
  return (await openPairedLayout(source, settled)) ?? openCoarsened(source, settled);
}
