// The Zarr store of CorrDiff's Taiwan data: `era5` and `cwb`, each `(time, channel, y, x)` on one grid.
import { DataError } from '../../core/errors.js';
import type { ArrayFile } from '../../formats/array-file.js';
import { streamFields } from '../dataset/background.js';
import { closingOnError } from '../dataset/dataset.js';
import type { DownscalingDataset } from './downscaling-dataset.js';
import { chooseChannels, datesOf, inFileOrder, type LayoutOptions, onGrid } from './layout.js';

/** Whether a file has this layout. */
export const isCwb = ({ variables }: ArrayFile) =>
  ['era5', 'cwb'].every((name) => variables.get(name)?.shape.length === 4);

async function describeSide(
  path: string,
  file: ArrayFile,
  side: string,
  names?: readonly string[],
) {
  const [times, count] = file.variables.get(side)?.shape ?? [];
  const part = async (name: string) => file.variables.get(`${side}_${name}`)?.read();
  const labels = await file.texts.get(`${side}_variable`)?.read();
  if (labels?.length !== count)
    throw new DataError(`${path} has no ${side}_variable to name its ${count} channels.`);
  const [levels, valid, centers, scales] = await Promise.all(
    ['pressure', 'valid', 'center', 'scale'].map(part),
  );
  const all = labels.map((name, c) => ({
    name,
    level: Number.isFinite(levels?.[c]) ? String(levels?.[c]) : '',
  }));
  const chosen = chooseChannels(path, all, names);
  const flags = (valid?.length ?? 0) / times;
  return {
    chosen,
    channels: chosen.map((c) => all[c]),
    scales: centers && scales && chosen.map((c) => ({ mean: centers[c], std: scales[c] })),
    isValid: (time: number) =>
      valid?.subarray(time * flags, (time + 1) * flags).every(Boolean) ?? true,
  };
}

/** Opens the times at which both sides are valid. */
export async function openCwb(
  path: string,
  file: ArrayFile,
  options: LayoutOptions,
): Promise<DownscalingDataset> {
  const input = await describeSide(path, file, 'era5', options.inputVariables);
  const output = await describeSide(path, file, 'cwb', options.variables);
  const open = async (name: string) =>
    inFileOrder(await streamFields(path, [name], { cacheMegabytes: options.cacheMegabytes / 2 }));
  return closingOnError(await open('era5'), async (era5) => {
    const dates = datesOf(era5);
    const cwb = await open('cwb');
    const times = [...dates.keys()].filter((time) => input.isValid(time) && output.isValid(time));
    return {
      ...onGrid(cwb.grid),
      inputChannels: () => input.channels,
      outputChannels: () => output.channels,
      time: () => times.map((time) => dates[time]),
      statistics: () =>
        input.scales && output.scales && { input: input.scales, output: output.scales },
      async read(index) {
        const [coarse, fine] = await Promise.all(
          [era5, cwb].map((side) => side.read(times[index])),
        );
        return {
          input: input.chosen.map((c) => coarse[c]),
          output: output.chosen.map((c) => fine[c]),
        };
      },
      close: () => [era5, cwb].forEach((side) => side.close()),
    };
  });
}
