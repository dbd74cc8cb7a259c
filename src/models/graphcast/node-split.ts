import { splitSizes } from '../../parallel/process-group.js';
import { getLatLonPartitionSeparators } from '../../graph/partition.js';

/** Which part of a graph each node belongs to. */
export class NodeSplit {
  /** The nodes of each part, in rising order. */
  readonly members: Int32Array[];
  /** Each node's place among the members of its part. */
  readonly places: Int32Array;

  /** @param owners - each node's part */
  private constructor(
    readonly owners: Int32Array,
    parts: number,
  ) {
    const counts = new Int32Array(parts);
    this.places = owners.map((owner) => counts[owner]++);
    this.members = Array.from(counts, (count) => new Int32Array(count));
    owners.forEach((owner, node) => (this.members[owner][this.places[node]] = node));
  }

  /** Runs of consecutive nodes, as `splitSizes` shares them out. */
  static byNumber(nodes: number, parts: number): NodeSplit {
    const owners = splitSizes(nodes, parts).flatMap((size, part) =>
      new Array<number>(size).fill(part),
    );
    return new NodeSplit(Int32Array.from(owners), parts);
  }

  /**
   * The boxes of `getLatLonPartitionSeparators`. A node on a border goes to the north and east.
   *
   * @param degrees - `[nodes, 2]`: latitudes, and longitudes from -180 to 180
   */
  static byLatLon(degrees: Float32Array, parts: number): NodeSplit {
    const [corners] = getLatLonPartitionSeparators(parts);
    const owners = Int32Array.from({ length: degrees.length / 2 }, (_, node) =>
      corners.findLastIndex((corner) =>
        corner.every((bound, axis) => degrees[2 * node + axis] >= (bound ?? -Infinity)),
      ),
    );
    return new NodeSplit(owners, parts);
  }
}

/** `[points, 3]` on the unit sphere to `[points, 2]`: degrees of latitude and longitude. */
export const toLatLon = (points: Float32Array) =>
  Float32Array.from({ length: (points.length / 3) * 2 }, (_, i) => {
    const [x, y, z] = points.subarray(3 * (i >> 1), 3 * (i >> 1) + 3);
    return ((i % 2 ? Math.atan2(y, x) : Math.atan2(z, Math.hypot(x, y))) * 180) / Math.PI;
  });
