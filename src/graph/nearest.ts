/** A point in space. */
export type Point = readonly [x: number, y: number, z: number];

/** A point of a {@link PointIndex}, and its distance from the one that was asked about. */
export interface Neighbour {
  index: number;
  distance: number;
}

const LEAF = 8;

/** A k-d tree, which finds the nearest of some points in space. */
export class PointIndex {
  /** The points' indices, with near points near each other. Each range splits at its middle. */
  readonly order: Int32Array;
  /** The axis of the split at each middle. */
  private readonly axes: Uint8Array;

  /** @param points - `[count, 3]` */
  constructor(private readonly points: ArrayLike<number>) {
    this.order = Int32Array.from({ length: points.length / 3 }, (_, i) => i);
    this.axes = new Uint8Array(this.order.length);
    this.split(0, this.order.length);
  }

  /** Up to `count` points within `radius`, the nearest first. */
  nearest(point: Point, count: number, radius = Infinity): Neighbour[] {
    const { points, order, axes } = this;
    const found: Neighbour[] = [];
    let reach = radius;
    const consider = (index: number) => {
      const x = points[3 * index] - point[0];
      const y = points[3 * index + 1] - point[1];
      const z = points[3 * index + 2] - point[2];
      const distance = Math.sqrt(x * x + y * y + z * z);
      if (distance > reach) return;
      found.splice(found.findLastIndex((other) => other.distance <= distance) + 1, 0, {
        index,
        distance,
      });
      if (found.length > count) found.pop();
      if (found.length === count) reach = found[count - 1].distance;
    };
    const search = (begin: number, end: number) => {
      if (end - begin <= LEAF) {
        for (let i = begin; i < end; i++) consider(order[i]);
        return;
      }
      const middle = (begin + end) >> 1;
      const beyond = point[axes[middle]] - points[3 * order[middle] + axes[middle]];
      if (beyond < 0) search(begin, middle);
      else search(middle + 1, end);
      if (Math.abs(beyond) > reach) return;
      consider(order[middle]);
      if (beyond < 0) search(middle + 1, end);
      else search(begin, middle);
    };
    search(0, order.length);
    return found;
  }

  private split(begin: number, end: number): void {
    if (end - begin <= LEAF) return;
    const [range, middle] = [this.order.subarray(begin, end), (begin + end) >> 1];
    const extents = [0, 1, 2].map((axis) => {
      const values = Float64Array.from(range, (index) => this.points[3 * index + axis]);
      return values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
    });
    const axis = (this.axes[middle] = extents.indexOf(Math.max(...extents)));
    range.sort((a, b) => this.points[3 * a + axis] - this.points[3 * b + axis]);
    this.split(begin, middle);
    this.split(middle + 1, end);
  }
}

/** Point `index` of `[count, 3]`. */
export const pointAt = (points: ArrayLike<number>, index: number): Point => [
  points[3 * index],
  points[3 * index + 1],
  points[3 * index + 2],
];
