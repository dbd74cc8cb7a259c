import { checkValue, integer } from '../core/options.js';

/** A `[latitude, longitude]` in degrees for each part, where `null` is no bound. */
export type Separators = (number | null)[][];

/**
 * Cuts the globe into `partitionSize` boxes, in bands of latitude that are at least as many as the
 * boxes in a band. Gives their lower and upper corners. The last box has no upper bounds.
 */
export function getLatLonPartitionSeparators(
  partitionSize: number,
): [min: Separators, max: Separators] {
  checkValue('getLatLonPartitionSeparators', 'partitionSize', partitionSize, integer());
  let bands = Math.ceil(Math.sqrt(partitionSize));
  while (partitionSize % bands !== 0) bands++;
  const boxes = partitionSize / bands;
  const corners = (offset: number): Separators =>
    Array.from({ length: partitionSize }, (_, part) => [
      (180 / bands) * (Math.floor(part / boxes) + offset) - 90,
      (360 / boxes) * ((part % boxes) + offset) - 180,
    ]);
  return [corners(0), corners(1).with(-1, [null, null])];
}
