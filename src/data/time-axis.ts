import type { DateText } from './cf-time.js';

/** A time coordinate, as its file has it. */
export interface TimeAxis {
  values: Float64Array;
  units?: string;
  calendar?: string;
  /** As `YYYY-MM-DDTHH:MM:SS` in UTC. Absent if the units define no dates. */
  dates?: DateText[];
}

/** Some of the times. */
export function selectTimes(time: TimeAxis, indices: readonly number[]): TimeAxis {
  const { values, dates } = time;
  const picked = Float64Array.from(indices, (i) => values[i]);
  return { ...time, values: picked, dates: dates && indices.map((i) => dates[i]) };
}
