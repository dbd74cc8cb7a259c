import type { TimeAxis } from '../../data/time-axis.js';
import type { Channel } from '../../data/field-series.js';
import type { Grid } from '../../data/grid.js';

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
  /** Inputs on the fine grid that change from one time to the next. */
  auxiliary?: Float32Array[];
  /** Absent for new data. */
  truth?: Float32Array[];
  date?: string;
}

/** Snapshots through time. */
export interface Snapshots {
  path: string;
  time: TimeAxis;
  read(index: number): Promise<Snapshot>;
  close(): void;
}

/** Snapshots with their truth. */
export interface Pairs extends Snapshots {
  domain: Domain;
  /** Static fields that come with the data, on the fine grid. */
  statics?(): Promise<Float32Array[]>;
  read(index: number): Promise<Snapshot & { truth: Float32Array[] }>;
}
