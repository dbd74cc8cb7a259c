import { checkValue, integer, rule } from '../core/options.js';

/** Triangles on the unit sphere. */
export interface TriangularMesh {
  /** `[vertices, 3]` */
  vertices: number[][];
  /** `[faces, 3]`, anticlockwise from outside. */
  faces: number[][];
}

// Coordinates are rounded to float32 at each step, as they were for the published models: that is
// what decides between two equally near faces.
const { fround } = Math;
const GOLDEN = (1 + Math.sqrt(5)) / 2;
const MOST_LEVELS = 8;

/** The corners of the twenty faces, one hexadecimal digit each, in GraphCast's order. */
const FACES = '012 061 802 840 382 327 721 046 4b6 6b5 157 4ab 48a a83 a39 ba9 b95 597 937 165';

/** The rule for how often a mesh is refined. */
export const meshLevelRule = () =>
  rule<number>(
    `an integer from 0 to ${MOST_LEVELS}`,
    (n) => integer(0).accepts(n) && n <= MOST_LEVELS,
  );

/** With a face on top, so that no vertex is at a pole. */
function icosahedron(): TriangularMesh {
  const [short, long] = [1, fround(GOLDEN)].map((side) => fround(side / Math.hypot(1, GOLDEN)));
  const tilt = Math.acos(GOLDEN / Math.sqrt(3));
  const [cos, sin] = [Math.cos(tilt), Math.sin(tilt)];
  const corners = [short, -short].flatMap((a) =>
    [long, -long].flatMap((b) => [
      [a, b, 0],
      [0, a, b],
      [b, 0, a],
    ]),
  );
  return {
    vertices: corners.map(([x, y, z]) => [x * cos - z * sin, y, x * sin + z * cos].map(fround)),
    faces: FACES.split(' ').map((face) => [...face].map((digit) => parseInt(digit, 16))),
  };
}

/** Cuts each triangle into four. The old vertices keep their numbers. */
function refine(mesh: TriangularMesh): TriangularMesh {
  const [vertices, midpoints] = [[...mesh.vertices], new Map<number, number>()];
  function between(i: number, j: number): number {
    const edge = Math.min(i, j) * mesh.vertices.length + Math.max(i, j);
    const known = midpoints.get(edge);
    if (known !== undefined) return known;
    const middle = vertices[i].map((value, d) => fround(value + vertices[j][d]) / 2);
    const length = fround(
      Math.sqrt(fround(middle.reduce((sum, value) => sum + fround(value ** 2), 0))),
    );
    midpoints.set(edge, vertices.length);
    return vertices.push(middle.map((value) => fround(value / length))) - 1;
  }
  const faces = mesh.faces.flatMap(([a, b, c]) => {
    const [ab, bc, ca] = [between(a, b), between(b, c), between(c, a)];
    return [
      [a, ab, ca],
      [ab, b, bc],
      [ca, bc, c],
      [ab, bc, ca],
    ];
  });
  return { vertices, faces };
}

/** The icosahedron and its refinements up to `level`, which has 10 × 4^level + 2 vertices. */
export function icosahedralMeshes(level: number): TriangularMesh[] {
  checkValue('icosahedralMeshes', 'level', level, meshLevelRule());
  const meshes = [icosahedron()];
  while (meshes.length <= level) meshes.push(refine(meshes[meshes.length - 1]));
  return meshes;
}
