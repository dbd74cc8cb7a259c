import { existsSync } from 'node:fs';
import { ShapeError } from '../../core/errors.js';
import { blockGrid, blockMeans, cropToBlocks } from '../../data/blocks.js';
import type { TimeAxis } from '../../data/coordinates.js';
import { type Channel, type FieldSeries, openFields } from '../../data/field-series.js';
import { type Grid, reframe, showSize } from '../../data/grid.js';
import type { Listeners } from '../recipe.js';
import type { RunFolder } from '../run-folder.js';
import type { Settings } from './settings.js';
import { simulate } from './simulation.js';

/** What is downscaled to what. */
export interface Domain {
  inputs: Channel[];
  outputs: Channel[];
  coarse: Grid;
  fine: Grid;
  /** The side of the blocks whose means are the input. */
  factor: number;
}

/** One time step in physical units: a plane for each channel, with NaN where it is missing. */
export interface Snapshot {
  coarse: Float32Array[];
  /** Absent for new data. */
  truth?: Float32Array[];
  date?: string;
}

/** Snapshots through time. */
export interface Snapshots {
  path: string;
  time: TimeAxis;
  read(index: number): Snapshot;
  close(): void;
}

/** Snapshots with their truth. */
export interface Pairs extends Snapshots {
  domain: Domain;
  read(index: number): Snapshot & { truth: Float32Array[] };
}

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
      `The ${showSize(grid)} grid is cut to ${showSize(fine)}: its last ${grid.height - fine.height} ` +
        `row(s) and ${grid.width - fine.width} column(s) fill no ${factor}×${factor} block, and are dropped.`,
    );
  }
  return {
    path,
    time,
    domain: { inputs: channels, outputs: channels, coarse: blockGrid(fine, factor), fine, factor },
    read(index) {
      const truth = series.read(index).map((plane) => reframe(plane, grid, fine));
      const coarse = truth.map((plane) => blockMeans(plane, fine, factor));
      return { coarse, truth, date: time.dates?.[index] };
    },
    close: () => series.close(),
  };
}

/** Opens the run's data, and simulates it first if it has none. */
export async function openPairs(
  folder: RunFolder,
  { data, variables, factor, seed }: Settings,
  listeners: Listeners,
): Promise<Pairs> {
  if (!data && !existsSync(folder.simulation)) await simulate(folder.simulation, seed, listeners);
  const series = await openFields(data ?? folder.simulation, variables);
  try {
    return coarsened(series, factor, listeners);
  } catch (error) {
    series.close();
    throw error;
  }
}
