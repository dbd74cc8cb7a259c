import { centredMargins, patchCounts } from '../../ops/patches.js';
import { RowMap } from '../../ops/row-map.js';

/** Levels, latitudes and longitudes. A flat grid has one level. */
export type Volume = readonly [levels: number, rows: number, columns: number];

/** The number of cells. */
export const cellsIn = ([levels, rows, columns]: readonly number[]) => levels * rows * columns;

/** The place of cell `index` in a volume. */
export const placeOf = (index: number, [, rows, columns]: readonly number[]) => [
  Math.floor(index / (rows * columns)),
  Math.floor(index / columns) % rows,
  index % columns,
];

/** The index of a place in a volume, or -1 if it lies outside. */
export function indexOf(place: readonly number[], volume: readonly number[]): number {
  const inside = place.every((at, d) => at >= 0 && at < volume[d]);
  return inside ? (place[0] * volume[1] + place[1]) * volume[2] + place[2] : -1;
}

/**
 * A volume of tokens, centred in whole windows, rolled by a shift, and cut into those windows. They
 * are ordered by longitude first, so that those of one level and latitude recur at a fixed period.
 */
export class WindowLayout {
  /** From the tokens to those of each window in turn, with zeros in the margins. */
  readonly partition: RowMap;
  /** `[windows, tokens]`: tokens that only the roll has brought together have different labels. */
  readonly regions?: Float32Array;
  /** The windows around a circle of latitude, and in one column from pole to pole. */
  readonly counts: { around: number; kinds: number };

  /** @param seam - where along the rolled longitudes the last region starts, counted from their end */
  constructor(
    volume: Volume,
    readonly window: Volume,
    shift: readonly number[],
    seam = shift[2],
  ) {
    const [levels, rows, around] = patchCounts(volume, window);
    const padded = [levels, rows, around].map((count, d) => count * window[d]);
    const [margins, tokens] = [centredMargins(volume, window), cellsIn(window)];
    const [cells, regions] = [new Int32Array(cellsIn(padded)), new Float32Array(cellsIn(padded))];
    const seams = [shift[0], shift[1], seam];
    for (let i = 0; i < cells.length; i++) {
      const [column, level, row] = placeOf(Math.floor(i / tokens), [around, levels, rows]);
      const rolled = placeOf(i % tokens, window).map(
        (at, d) => [level, row, column][d] * window[d] + at,
      );
      cells[i] = indexOf(
        rolled.map((at, d) => ((at + shift[d]) % padded[d]) - margins[d]),
        volume,
      );
      regions[i] = rolled.reduce(
        (label, at, d) => 2 * label + Number(at >= padded[d] - seams[d]),
        0,
      );
    }
    this.partition = RowMap.gather(cells, cellsIn(volume));
    this.regions = shift.some(Boolean) ? regions : undefined;
    this.counts = { around, kinds: levels * rows };
  }
}
