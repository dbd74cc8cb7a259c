import type { TimeAxis } from '../../data/coordinates.js';
import type { Channel } from '../../data/field-series.js';
import type { Grid } from '../../data/grid.js';
import { sameUnits } from '../../data/units.js';

/** What is downscaled to what. */
export interface Domain {
  inputs: Channel[];
  outputs: Channel[];
  coarse: Grid;
  fine: Grid;
  /** The side of the blocks whose means are the input. Absent when it has a file of its own. */
  factor?: number;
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

/**
 * Which input is a coarse form of `output`: the one of its name, or the only one in its units. Else
 * -1.
 */
export function counterpartOf(output: Channel, inputs: readonly Channel[]): number {
  const named = inputs.findIndex(
    ({ name, units }) => name === output.name && sameUnits(units, output.units),
  );
  const alike = inputs.filter(
    ({ units }) => units && output.units && sameUnits(units, output.units),
  );
  return named >= 0 || alike.length !== 1 ? named : inputs.indexOf(alike[0]);
}
