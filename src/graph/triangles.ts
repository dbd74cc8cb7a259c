import { ArgumentError, show } from '../core/errors.js';

/** Rows of three numbers: points, or the corners of triangles. */
export type Triples = readonly (readonly number[])[];

function vertex(owner: string, vertices: Triples, index: number): readonly number[] {
  if (vertices[index]?.length === 3) return vertices[index];
  throw new ArgumentError(`${owner}: there is no vertex ${show(index)} of three coordinates.`);
}

/** The directed edges around each of `[cells, 3]` triangles: their sources, and their destinations. */
export function cellToAdj(cells: Triples): [src: number[], dst: number[]] {
  return [cells.flatMap(([a, b, c]) => [a, b, c]), cells.flatMap(([a, b, c]) => [b, c, a])];
}

/** The length of the longest edge between `[vertices, 3]`. */
export function maxEdgeLength(
  vertices: Triples,
  sourceNodes: readonly number[],
  destinationNodes: readonly number[],
): number {
  return sourceNodes.reduce((longest, source, e) => {
    const [a, b] = [source, destinationNodes[e]].map((i) => vertex('maxEdgeLength', vertices, i));
    return Math.max(longest, Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]));
  }, 0);
}

/** The mean `[faces, 3]` of each face's corners among `[vertices, 3]`, rounded as float32 would. */
export function getFaceCentroids(vertices: Triples, faces: Triples): number[][] {
  const { fround } = Math;
  return faces.map((face) => {
    const [a, b, c] = face.map((i) => vertex('getFaceCentroids', vertices, i));
    return a.map((_, d) => fround(fround(fround(a[d] + b[d]) + c[d]) / 3));
  });
}
