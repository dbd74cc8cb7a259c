import * as tf from '@tensorflow/tfjs-core';
import { flag, resolveOptions, rule } from '../core/options.js';
import { icosahedralMeshes, meshLevelRule } from './icosphere.js';
import { pointAt, PointIndex } from './nearest.js';
import { cellToAdj, getFaceCentroids, maxEdgeLength } from './triangles.js';

const { fround } = Math;
/** A grid point sends to at most this many mesh nodes, within this share of the longest fine edge. */
const [MOST_RECEIVERS, REACH] = [4, 0.6];

/** Options of {@link Graph}. */
export interface GraphOptions {
  /** Degrees of latitude and longitude: a tensor `[lat, lon, 2]`, or its values. */
  latLonGrid: tf.Tensor | Float32Array;
  /** How often the icosahedron is refined. Default: 6. */
  meshLevel?: number;
  /** Whether the mesh keeps the long edges of the coarser levels. Default: `true`. */
  multimesh?: boolean;
}

/** Directed edges from one set of nodes to another. */
export interface EdgeSet {
  /** The number of nodes that may send, and that may receive. */
  numSrcNodes: number;
  numDstNodes: number;
  /** `[edges]` */
  src: Int32Array;
  /** `[edges]` */
  dst: Int32Array;
  /** `[edges, 4]`: the sender as the receiver sees it (up, east, north), and its distance, over the longest. */
  edgeFeatures: Float32Array;
}

/** The mesh's edges, and what its nodes start from. */
export interface MeshGraph extends EdgeSet {
  /** `[nodes, 3]`: the cosine of the latitude, and the sine and cosine of the longitude. */
  nodeFeatures: Float32Array;
}

/** GraphCast's grid: from the south pole to the north, and east from just past -180° to 180°. */
export function graphCastGrid(height: number, width: number): Float32Array {
  const evenly = (end: number, steps: number, i: number) => {
    const step = fround((2 * end) / Math.max(1, steps));
    return 2 * i < steps ? step * i - end : end - step * (steps - i);
  };
  return Float32Array.from({ length: 2 * height * width }, (_, i) =>
    i % 2
      ? evenly(180, width, ((i >> 1) % width) + 1)
      : evenly(90, height - 1, Math.floor(i / 2 / width)),
  );
}

/** In float32, where cos(90°) and sin(180°) are just below 0. Trained weights depend on both. */
function toPoints(degrees: ArrayLike<number>): Float32Array {
  const points = new Float32Array((degrees.length / 2) * 3);
  const radians = (i: number) => fround(fround(degrees[i] * fround(Math.PI)) / 180);
  for (let i = 0; 2 * i < degrees.length; i++) {
    const [lat, lon] = [radians(2 * i), radians(2 * i + 1)];
    const ring = fround(Math.cos(lat));
    points.set([ring * fround(Math.cos(lon)), ring * fround(Math.sin(lon)), Math.sin(lat)], 3 * i);
  }
  return points;
}

function connect(
  senders: Float32Array,
  receivers: Float32Array,
  src: Int32Array,
  dst: Int32Array,
): EdgeSet {
  const features = new Float32Array(4 * src.length);
  let longest = 0;
  for (let e = 0; e < src.length; e++) {
    const [to, from] = [pointAt(receivers, dst[e]), pointAt(senders, src[e])];
    const [x, y, z] = [from[0] - to[0], from[1] - to[1], from[2] - to[2]];
    const [lat, lon] = [Math.asin(to[2]), Math.atan2(to[1], to[0])];
    const outward = x * Math.cos(lon) + y * Math.sin(lon);
    features[4 * e] = outward * Math.cos(lat) + z * Math.sin(lat);
    features[4 * e + 1] = y * Math.cos(lon) - x * Math.sin(lon);
    features[4 * e + 2] = z * Math.cos(lat) - outward * Math.sin(lat);
    longest = Math.max(longest, (features[4 * e + 3] = Math.sqrt(x * x + y * y + z * z)));
  }
  const counts = { numSrcNodes: senders.length / 3, numDstNodes: receivers.length / 3 };
  return { ...counts, src, dst, edgeFeatures: features.map((value) => value / (longest || 1)) };
}

/**
 * The three graphs of GraphCast (Lam et al. 2023): within an icosahedral mesh, from a grid to it, and
 * back. They are plain arrays.
 */
export class Graph {
  /** `[mesh nodes, 3]`, on the unit sphere. */
  readonly meshVertices: Float32Array;
  /** `[grid points, 3]`, on the unit sphere. */
  readonly gridVertices: Float32Array;
  private readonly vertices: number[][];
  private readonly faces: number[][];
  private readonly longestFineEdge: number;

  constructor(options: GraphOptions) {
    const { latLonGrid, meshLevel, multimesh } = resolveOptions('Graph', options, {
      latLonGrid: rule<GraphOptions['latLonGrid']>(
        'a tensor [lat, lon, 2], or a Float32Array of such pairs',
        (grid) =>
          grid instanceof tf.Tensor
            ? (grid as tf.Tensor).shape.at(-1) === 2
            : grid instanceof Float32Array && grid.length % 2 === 0,
      ),
      meshLevel: [meshLevelRule(), 6],
      multimesh: [flag(), true],
    });
    const meshes = icosahedralMeshes(meshLevel);
    const { vertices, faces } = meshes[meshLevel];
    this.vertices = vertices;
    this.faces = multimesh ? meshes.flatMap((mesh) => mesh.faces) : faces;
    this.longestFineEdge = maxEdgeLength(vertices, ...cellToAdj(faces));
    this.meshVertices = Float32Array.from(vertices.flat());
    this.gridVertices = toPoints(
      latLonGrid instanceof Float32Array ? latLonGrid : latLonGrid.dataSync(),
    );
  }

  /** Both ways along each side of each face, sorted by sender and then by receiver. */
  createMeshGraph(): MeshGraph {
    const [{ meshVertices }, nodes] = [this, this.vertices.length];
    const [from, to] = cellToAdj(this.faces);
    const keys = Float64Array.from(from, (sender, e) => sender * nodes + to[e]).sort();
    const [src, dst] = [
      Int32Array.from(keys, (key) => key / nodes),
      Int32Array.from(keys, (key) => key % nodes),
    ];
    const nodeFeatures = this.vertices.flatMap(([x, y, z]) => {
      // Of degrees, as if they were radians: PhysicsNeMo's weights were trained that way.
      const [lat, lon] = [Math.asin(z), Math.atan2(y, x)].map((angle) => (angle * 180) / Math.PI);
      return [Math.cos(lat), Math.sin(lon), Math.cos(lon)];
    });
    return {
      ...connect(meshVertices, meshVertices, src, dst),
      nodeFeatures: Float32Array.from(nodeFeatures),
    };
  }

  /** From each grid point to the mesh nodes near it. */
  createG2mGraph(): EdgeSet {
    const { gridVertices, meshVertices } = this;
    const index = new PointIndex(meshVertices);
    const [src, dst]: number[][] = [[], []];
    for (let point = 0; 3 * point < gridVertices.length; point++) {
      const near = index.nearest(
        pointAt(gridVertices, point),
        MOST_RECEIVERS,
        REACH * this.longestFineEdge,
      );
      for (const { index: node } of near) {
        src.push(point);
        dst.push(node);
      }
    }
    return connect(gridVertices, meshVertices, Int32Array.from(src), Int32Array.from(dst));
  }

  /** To each grid point, from the corners of the face whose centre is nearest. */
  createM2gGraph(): EdgeSet {
    const { gridVertices, meshVertices, faces } = this;
    const index = new PointIndex(Float32Array.from(getFaceCentroids(this.vertices, faces).flat()));
    const src = new Int32Array(gridVertices.length);
    for (let point = 0; 3 * point < gridVertices.length; point++) {
      src.set(faces[index.nearest(pointAt(gridVertices, point), 1)[0].index], 3 * point);
    }
    return connect(
      meshVertices,
      gridVertices,
      src,
      src.map((_, e) => e / 3),
    );
  }
}
