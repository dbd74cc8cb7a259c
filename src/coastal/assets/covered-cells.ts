import type { Terrain } from '../../physics/shallow-water/scenario.js';
import { cellAt, centreOf } from '../terrain-cells.js';
import { type Asset, footprintOf, type Point } from './asset.js';

/** A point of a segment in each cell that it crosses: midway between its crossings of cell edges. */
function pointsAlong({ width, height, dx, dy, x0, y0 }: Terrain, a: Point, b: Point): Point[] {
  const crossings = (axis: 0 | 1, first: number, step: number, count: number) =>
    Array.from(
      { length: count + 1 },
      (_, i) => (first + (i - 0.5) * step - a[axis]) / (b[axis] - a[axis]),
    ).filter((t) => t > 0 && t < 1);
  const cuts = [
    ...new Set([0, 1, ...crossings(0, x0, dx, width), ...crossings(1, y0, dy, height)]),
  ];
  return cuts
    .sort((s, t) => s - t)
    .slice(1)
    .map((end, i) => {
      const t = (cuts[i] + end) / 2;
      return [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])];
    });
}

/** The even-odd rule, which leaves holes out. */
function encloses(rings: readonly (readonly Point[])[], [x, y]: Point): boolean {
  let inside = false;
  for (const ring of rings) {
    ring.forEach(([ax, ay], i) => {
      const [bx, by] = ring[(i + 1) % ring.length];
      if (ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay)) inside = !inside;
    });
  }
  return inside;
}

/** The cells that a position touches, and whether any of it lies outside the terrain. */
export function coveredCells(terrain: Terrain, position: Asset['position']) {
  const { lines, polygons } = footprintOf(position);
  const touched = new Set<number | undefined>();
  for (const path of [...lines, ...polygons.flat().map((ring) => [...ring, ring[0]])]) {
    path.forEach((vertex, i) => {
      const points = i === 0 ? [] : pointsAlong(terrain, path[i - 1], vertex);
      for (const point of [vertex, ...points]) touched.add(cellAt(terrain, ...point));
    });
  }
  for (const rings of polygons) {
    for (const cell of terrain.bed.keys()) {
      if (encloses(rings, centreOf(terrain, cell))) touched.add(cell);
    }
  }
  return {
    cells: [...touched].filter((cell) => cell !== undefined),
    leaves: touched.has(undefined),
  };
}
