import { planeOf } from '../grid.js';
import type { Placement } from './find-grid.js';
import type { Slice } from './slices.js';

/** The most values that are decoded at once, unless one plane has more. */
const MOST_IN_A_SLAB = 2 ** 23;

/**
 * Reads the planes of some channels. Where a file stores several times or levels in a chunk, they are
 * decoded together, or each read would decompress it again. What was used last is kept.
 */
export class PlaneReader {
  private readonly slabs = new Map<string, { size: number; values: Promise<Float32Array> }>();
  private readonly spans: number[][];
  private held = 0;

  /** @param capacity - the most values to keep */
  constructor(
    private readonly slices: readonly Slice[],
    private readonly placement: Placement,
    private readonly capacity: number,
  ) {
    this.spans = slices.map((slice) => this.spansOf(slice));
  }

  /** A new plane for each channel at one time. */
  async read(time: number): Promise<Float32Array[]> {
    return Promise.all(this.slices.map((slice, c) => this.plane(slice, this.spans[c], time)));
  }

  /** How many entries along each axis are read together. */
  private spansOf({ variable, time, plane }: Slice): number[] {
    const { shape, chunks } = variable;
    const siblings = this.slices.filter((slice) => slice.variable === variable).length;
    const cells = this.placement.grid.lat.length;
    // Without chunks, an axis that comes after y or x is interleaved with them.
    const stored = (axis: number) =>
      chunks?.[axis] ?? (axis > Math.min(...plane) ? shape[axis] : 1);
    const fitting = (axis: number, room: number) =>
      Math.max(1, Math.min(stored(axis), Math.floor(room)));
    let together = 1;
    const spans = shape.map((size, axis) => {
      if (plane.includes(axis)) return size;
      if (axis === time || siblings === 1) return 1;
      const span = fitting(axis, this.capacity / cells / together);
      together *= span;
      return span;
    });
    if (time === undefined) return spans;
    const planesATime = (Math.max(together, siblings) * this.slices.length) / siblings;
    const values = Math.min(MOST_IN_A_SLAB / together, this.capacity / planesATime);
    spans[time] = fitting(time, values / cells);
    return spans;
  }

  private async plane(slice: Slice, spans: number[], time: number): Promise<Float32Array> {
    const { variable, indices, plane } = slice;
    const at = variable.shape.map((_, axis) =>
      axis === slice.time ? time : (indices.get(axis) ?? 0),
    );
    const ranges = at.map((index, axis) => {
      const first = index - (index % spans[axis]);
      return [first, Math.min(first + spans[axis], variable.shape[axis])] as const;
    });
    const lengths = ranges.map(([from, to]) => to - from);
    const strides = lengths.map((_, axis) => lengths.slice(axis + 1).reduce((a, b) => a * b, 1));
    const slab = await this.cached(
      `${variable.name} ${String(ranges)}`,
      strides[0] * lengths[0],
      () => variable.read(ranges),
    );
    const start = at.reduce(
      (sum, index, axis) => sum + (index - ranges[axis][0]) * strides[axis],
      0,
    );
    const [{ grid, rows, columns }, down, across] = [
      this.placement,
      strides[plane[0]],
      strides[plane[1]],
    ];
    return planeOf(grid, (y, x) => slab[start + rows[y] * down + columns[x] * across]);
  }

  private cached(key: string, size: number, read: () => Promise<Float64Array>) {
    let slab = this.slabs.get(key);
    if (!slab) {
      slab = { size, values: read().then((values) => new Float32Array(values)) };
      this.held += size;
      // A read that failed, over a network say, is tried afresh.
      slab.values.catch(() => this.drop(key));
    }
    // A Map keeps its order, so the first key is the one that was used longest ago.
    this.slabs.delete(key);
    this.slabs.set(key, slab);
    for (const oldest of this.slabs.keys()) {
      if (this.held <= this.capacity || oldest === key) break;
      this.drop(oldest);
    }
    return slab.values;
  }

  private drop(key: string): void {
    this.held -= this.slabs.get(key)?.size ?? 0;
    this.slabs.delete(key);
  }
}
