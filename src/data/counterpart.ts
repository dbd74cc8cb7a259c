import type { Channel } from './field-series.js';
import { sameUnits } from './units.js';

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
