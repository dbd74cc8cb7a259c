import { existsSync } from 'node:fs';
import { ArgumentError, ShapeError } from '../../core/errors.js';
import { blockGrid, blockMeans, cropToBlocks } from '../../data/blocks.js';
import { streamFields } from '../../data/dataset/background.js';
import { readStaticFields } from '../../data/dataset/dataset.js';
import { showSource } from '../../data/dataset/file-names.js';
import { openPairedLayout } from '../../data/downscaling/open.js';
import type { FieldSeries } from '../../data/field-series.js';
import { reframe, showSize } from '../../data/grid.js';
import { alignTo } from '../../data/regions.js';
import { onFirstRank } from '../ranks.js';
import type { Listeners } from '../recipe.js';
import { OWN_DATASET } from '../run-settings.js';
import type { Run } from '../steps.js';
import { pairsOf } from './dataset-pairs.js';
import type { Pairs } from './domain.js';
import { EXAMPLES_SHARE } from './examples.js';
import { pairFiles } from './paired-files.js';
import type { Settings } from './settings.js';
import { simulate } from './simulation.js';

function coarsened(series: FieldSeries, factor: number, { onNotice }: Listeners): Pairs {
  const { path, grid, channels, time } = series;
  const fine = cropToBlocks(grid, factor);
  if (Math.min(fine.height, fine.width) < 2 * factor) {
    const most = Math.floor(Math.min(grid.height, grid.width) / 2);
    throw new ShapeError(
      `factor ${factor} is too large for the ${showSize(grid)} grid of ${path}: the coarse grid ` +
        `needs 2×2 cells, so it can be at most ${most}.`,
    );
  }
  if (fine.lat.length < grid.lat.length) {
    onNotice?.(
      `The ${showSize(grid)} grid is cut to ${showSize(fine)}: ${grid.height - fine.height} row(s) and ` +
        `${grid.width - fine.width} column(s) ${grid.geographic ? 'in the south and east' : 'at its ends'} fill no ${factor}×${factor} block, and are dropped.`,
    );
  }
  return {
    path,
    time,
    domain: { inputs: channels, outputs: channels, coarse: blockGrid(fine, factor), fine, factor },
    async read(index) {
      const truth = (await series.read(index)).map((plane) => reframe(plane, grid, fine));
      const coarse = truth.map((plane) => blockMeans(plane, fine, factor));
      return { coarse, truth, date: time.dates?.[index] };
    },
    close: () => series.close(),
  };
}

/** Opens the run's data, and simulates it first if it has none. */
export async function openPairs({
  folder,
  settings,
  listeners,
  dataset,
}: Run<Settings>): Promise<Pairs> {
  const { data, variables, input, inputVariables, statics, staticData, factor, seed } = settings;
  // The dataset stays its owner's to close.
  if (dataset) return { ...pairsOf('the dataset', dataset, factor), close: () => undefined };
  if (data === OWN_DATASET)
    throw new ArgumentError(
      `${folder.path} was trained on a DownscalingDataset. Give that again, as data.`,
    );
  if (input && !data)
    throw new ArgumentError('To train on an input file, also give the fine fields as data.');
  const cacheMegabytes = settings.cacheMegabytes * (1 - EXAMPLES_SHARE);
  const chosen = { variables, inputVariables, statics: staticData ? undefined : statics };
  const layout =
    data && !input && (await openPairedLayout(data, { ...chosen, factor, cacheMegabytes }));
  if (layout) return pairsOf(showSource(data), layout, factor);
  if (inputVariables && !input)
    throw new ArgumentError('inputVariables needs an input file to take them from.');
  await onFirstRank(async () => {
    if (!data && !existsSync(folder.simulation)) await simulate(folder.simulation, seed, listeners);
  });
  const cache = { cacheMegabytes: cacheMegabytes / (input ? 2 : 1) };
  const opened = [await streamFields(data ?? folder.simulation, variables, cache)];
  try {
    if (!input) return coarsened(opened[0], factor, listeners);
    opened.push(await streamFields(input, inputVariables, cache));
    return pairFiles(opened[1], opened[0], listeners);
  } catch (error) {
    for (const series of opened) series.close();
    throw error;
  }
}

/** The run's static fields, on its fine grid. */
export async function readStatics(
  pairs: Pairs,
  { statics, staticData, data }: Settings,
): Promise<Float32Array[]> {
  if (!statics && staticData)
    throw new ArgumentError('staticData needs statics, to name the fields to take.');
  const { path, domain } = pairs;
  const own = await pairs.statics?.();
  if (own && !staticData) return own;
  const fields = statics ? await readStaticFields(staticData ?? data ?? path, statics) : [];
  const source = staticData ? showSource(staticData) : path;
  const aligned = fields.map(({ grid, plane }) => {
    if (staticData && grid.geographic)
      return alignTo(domain.fine, grid, source, 'fine grid')(plane);
    // Without coordinates, it must have the size of the data before any remainder was dropped.
    const kept = cropToBlocks(grid, domain.factor ?? 1);
    return alignTo(
      domain.fine,
      { ...kept, geographic: false },
      source,
      'fine grid',
    )(reframe(plane, grid, kept));
  });
  return [...(own ?? []), ...aligned];
}
