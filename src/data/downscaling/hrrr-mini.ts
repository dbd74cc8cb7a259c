// CorrDiff-mini's file: small patches in the groups `input` and `output`, each from its own place in
// the large maps of the group `invariant`.
import { dirname, join } from 'node:path';
import { DataError } from '../../core/errors.js';
import type { ArrayFile } from '../../formats/array-file.js';
import { streamFields } from '../dataset/background.js';
import { baseName } from '../dataset/cf-values.js';
import { closingOnError } from '../dataset/dataset.js';
import { channelOf } from '../dataset/fields.js';
import { planeOf } from '../grid.js';
import type { DownscalingDataset } from './downscaling-dataset.js';
import { chooseChannels, datesOf, type LayoutOptions, readStats } from './layout.js';

const USUAL_INVARIANTS = ['elev_mean', 'lsm_mean'];

const membersOf = ({ variables }: ArrayFile, group: string, rank: number) =>
  [...variables.values()].filter(
    ({ name, shape }) => name.startsWith(`${group}/`) && shape.length === rank,
  );

/** Whether a file has this layout. */
export const isHrrrMini = (file: ArrayFile) =>
  ['input', 'output'].every((group) => membersOf(file, group, 3).length > 0);

/** Opens its patches. They have no latitudes or longitudes. */
export async function openHrrrMini(
  path: string,
  file: ArrayFile,
  options: LayoutOptions,
): Promise<DownscalingDataset> {
  const choose = (group: string, rank: number, names?: readonly string[]) => {
    const members = membersOf(file, group, rank).map((variable) => ({
      variable,
      channel: { ...channelOf(variable), name: baseName(variable.name) },
    }));
    return chooseChannels(
      `The group ${group} of ${path}`,
      members.map(({ channel }) => channel),
      names,
    ).map((i) => members[i]);
  };
  const [inputs, outputs] = [
    choose('input', 3, options.inputVariables),
    choose('output', 3, options.variables),
  ];
  const usual = USUAL_INVARIANTS.filter((name) => file.variables.has(`invariant/${name}`));
  const invariants = choose('invariant', 2, options.statics ?? usual);
  const maps = await Promise.all(invariants.map(({ variable }) => variable.read()));
  const corners = await file.variables.get('coord')?.read();
  const channels = {
    input: [
      ...inputs.map(({ channel }) => channel),
      ...invariants.map(({ channel }) => ({ ...channel, auxiliary: true })),
    ],
    output: outputs.map(({ channel }) => channel),
  };
  const statistics = await readStats(
    options.statsPath,
    join(dirname(path), 'stats.json'),
    channels,
  );
  const open = (members: typeof inputs) =>
    streamFields(
      path,
      members.map(({ variable }) => variable.name),
      { cacheMegabytes: options.cacheMegabytes / 2 },
    );

  return closingOnError(await open(inputs), async (coarse) => {
    const dates = datesOf(coarse);
    const fine = await open(outputs);
    const { height, width } = fine.grid;
    const cutOut = (index: number) =>
      invariants.map(({ variable: { name, shape } }, i) => {
        const [top, left] = [0, 1].map((axis) => corners?.[2 * index + axis] ?? NaN);
        if (Math.min(top, left) >= 0 && top + height <= shape[0] && left + width <= shape[1])
          return planeOf(fine.grid, (y, x) => maps[i][(top + y) * shape[1] + left + x]);
        throw new DataError(
          `The coord of sample ${index} in ${path} is (${top}, ${left}), which is not within ${name}.`,
        );
      });
    return {
      inputChannels: () => channels.input,
      outputChannels: () => channels.output,
      time: () => dates,
      imageShape: () => [height, width],
      inputGrid: () => ({ height: coarse.grid.height, width: coarse.grid.width }),
      statistics: () => statistics,
      async read(index) {
        const [input, output] = await Promise.all([coarse, fine].map((side) => side.read(index)));
        return { input: [...input, ...cutOut(index)], output };
      },
      close: () => [coarse, fine].forEach((side) => side.close()),
    };
  });
}
