import { type Offset, REACH, STENCIL } from './stencil.js';

/** The most points along a side of a coarse cell that stand for its area. */
const MOST_POINTS = 4;
/** Places within a coarse cell are rounded to this many steps, so that they can share a table. */
const PLACES = 48;
const LAGS = 2 * REACH + 1;

/** The Matérn correlation of order 3/2, for distances in coarse cells. */
export class Taper {
  private readonly points: Offset[];
  private readonly lags: Float64Array;
  private readonly places = new Map<string, Float64Array>();

  /** @param factor - the side of the blocks that coarse values are means of: 1 for point values */
  constructor(
    private readonly length: number,
    factor: number,
  ) {
    const side = Math.min(factor, MOST_POINTS);
    const steps = Array.from({ length: side }, (_, i) => (i + 0.5) / side - 0.5);
    this.points = steps.flatMap((y) => steps.map((x): Offset => [y, x]));
    this.lags = Float64Array.from({ length: LAGS * LAGS }, (_, i) =>
      this.overCell((y, x) => this.toCell(Math.floor(i / LAGS) + y, (i % LAGS) + x)),
    );
  }

  /** Between two coarse cells of a stencil. */
  between(a: Offset, b: Offset): number {
    return this.lags[Math.abs(a[0] - b[0]) * LAGS + Math.abs(a[1] - b[1])];
  }

  /** Between a point, at `place` from the stencil's centre, and each of the stencil's cells. */
  from(place: Offset): Float64Array {
    const [y, x] = place.map((distance) => Math.round(distance * PLACES) / PLACES);
    const key = `${y} ${x}`;
    const table =
      this.places.get(key) ?? Float64Array.from(STENCIL, ([dy, dx]) => this.toCell(dy - y, dx - x));
    this.places.set(key, table);
    return table;
  }

  private toCell(dy: number, dx: number): number {
    return this.overCell((y, x) => {
      const r = Math.sqrt(3 * ((dy + y) ** 2 + (dx + x) ** 2)) / this.length;
      return (1 + r) * Math.exp(-r);
    });
  }

  private overCell(value: (y: number, x: number) => number): number {
    return this.points.reduce((sum, [y, x]) => sum + value(y, x), 0) / this.points.length;
  }
}
