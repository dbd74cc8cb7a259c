import { DataError } from '../../core/errors.js';
import { dayFraction } from '../../data/cf-time.js';
import type { Grid } from '../../data/grid.js';
import { zenithPlane } from '../../data/sun.js';

/** Which inputs follow from the date. */
export interface TimeInputs {
  /** Its cosine and sine. */
  timeOfDay: boolean;
  /** The cosine of the solar zenith angle. */
  zenith: boolean;
}

/** The number of planes that {@link timePlanes} gives. */
export const countTimePlanes = ({ timeOfDay, zenith }: TimeInputs) =>
  2 * Number(timeOfDay) + Number(zenith);

/** The inputs that follow from the date, on `grid`. */
export function timePlanes(inputs: TimeInputs, { lat, lon }: Grid, date?: string): Float32Array[] {
  if (countTimePlanes(inputs) === 0) return [];
  if (date === undefined)
    throw new DataError("The run uses the time of day, but the input's times are not dates.");
  const angle = 2 * Math.PI * dayFraction(date);
  const clock = inputs.timeOfDay ? [Math.cos(angle), Math.sin(angle)] : [];
  const planes: Float32Array[] = clock.map((value) => new Float32Array(lat.length).fill(value));
  if (inputs.zenith) planes.push(zenithPlane({ lat, lon }, date));
  return planes;
}
