import { DataError, show } from '../../core/errors.js';
import { blockGrid, blockMeans, cropToBlocks } from '../../data/blocks.js';
import { encodeTimes, parseDate } from '../../data/cf-time.js';
import {
  type ChannelMetadata,
  type DownscalingDataset,
  fullName,
  gridsOf,
  readChecked,
} from '../../data/downscaling/downscaling-dataset.js';
import { reframe, showSize } from '../../data/grid.js';
import type { Pairs } from './domain.js';

const channelOf = (channel: ChannelMetadata) => {
  const { units, longName } = channel;
  return { name: fullName(channel), units, longName };
};

function datesOf(dataset: DownscalingDataset): string[] {
  return dataset.time().map((text, index) => {
    const date = typeof text === 'string' ? parseDate(text) : undefined;
    if (date) return date;
    throw new DataError(
      `The time of sample ${index} is ${show(text)}, but must be a date such as "2021-02-02T06:00".`,
    );
  });
}

/**
 * A dataset as the recipe reads it. Inputs that come enlarged to the fine grid are made coarse again, as
 * means of `factor` × `factor` cells.
 */
export function pairsOf(path: string, dataset: DownscalingDataset, factor: number): Pairs {
  const grids = gridsOf(dataset);
  const enlarged = showSize(grids.coarse) === showSize(grids.fine);
  const fine = enlarged ? cropToBlocks(grids.fine, factor) : grids.fine;
  const crop = (plane: Float32Array) => reframe(plane, grids.fine, fine);
  const channels = dataset.inputChannels();
  const kindOf = ({ auxiliary, constant }: ChannelMetadata) =>
    auxiliary ? (constant ? 'static' : 'auxiliary') : 'coarse';
  const only = <T>(kind: ReturnType<typeof kindOf>, items: readonly T[]) =>
    items.filter((_, c) => kindOf(channels[c]) === kind);
  const time = encodeTimes(datesOf(dataset));
  return {
    path,
    time,
    domain: {
      inputs: only('coarse', channels).map(channelOf),
      outputs: dataset.outputChannels().map(channelOf),
      coarse: enlarged ? blockGrid(fine, factor) : grids.coarse,
      fine,
    },
    statics: async () => only('static', (await readChecked(dataset, grids, 0)).input).map(crop),
    async read(index) {
      const { input, output } = await readChecked(dataset, grids, index);
      return {
        coarse: only('coarse', input).map((plane) =>
          enlarged ? blockMeans(crop(plane), fine, factor) : plane,
        ),
        auxiliary: only('auxiliary', input).map(crop),
        truth: output.map(crop),
        date: time.dates[index],
      };
    },
    close: () => dataset.close?.(),
  };
}
