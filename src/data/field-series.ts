import type { Grid } from './grid.js';
import type { TimeAxis } from './time-axis.js';

/** What a field is. */
export interface Channel {
  name: string;
  units?: string;
  longName?: string;
}

/** Fields on one grid, through time. */
export interface FieldSeries {
  /** What messages call its source. */
  path: string;
  channels: Channel[];
  grid: Grid;
  time: TimeAxis;
  /** A plane `[height × width]` for each channel at one time, in physical units, with NaN where it is missing. */
  read(index: number): Promise<Float32Array[]>;
  /** Frees its files. */
  close(): void;
}

/** A field that does not change, such as terrain. */
export interface StaticField {
  channel: Channel;
  grid: Grid;
  /** `[height × width]` */
  plane: Float32Array;
}
