import { DistributedError } from '../core/errors.js';
import { offsetOf, type ProcessGroup } from '../parallel/process-group.js';
import type { Handle, Mpi } from './mpi.js';

/** MPI counts in 32 bits. */
const MOST = 2 ** 31 - 1;

function counted(total: number): number {
  if (total <= MOST) return total;
  throw new DistributedError(`One message cannot hold ${total} values: MPI's limit is ${MOST}.`);
}

function layoutOf(counts: readonly number[]): [counts: Int32Array, starts: Int32Array] {
  let start = 0;
  return [
    Int32Array.from(counts),
    Int32Array.from(counts, (count) => counted((start += count)) - count),
  ];
}

/** MPICH refuses two buffers at one address, and all empty arrays share theirs. */
const buffer = (values: Float32Array) => (values.length > 0 ? values : new Float32Array(1));

/** The ranks of one MPI communicator. */
export class MpiGroup implements ProcessGroup {
  readonly rank: number;
  readonly size: number;

  /** @param traffic - counts the bytes that this rank hands to MPI, over all its groups */
  constructor(
    private readonly mpi: Mpi,
    private readonly handle: Handle,
    readonly traffic = { bytes: 0 },
  ) {
    [this.rank, this.size] = [mpi.Comm_rank, mpi.Comm_size].map((ask) => {
      const answer = new Int32Array(1);
      ask(handle, answer);
      return answer[0];
    });
  }

  allReduce(values: Float32Array | Float64Array, operation: 'sum' | 'max' = 'sum'): void {
    const { mpi } = this;
    const type = values.BYTES_PER_ELEMENT === 4 ? mpi.handles.float : mpi.handles.double;
    this.traffic.bytes += values.byteLength;
    if (values.length > 0)
      mpi.Allreduce(
        mpi.inPlace,
        values,
        counted(values.length),
        type,
        mpi.handles[operation],
        this.handle,
      );
  }

  allGather(values: Float32Array, counts: readonly number[]): Float32Array {
    const [{ float }, all] = [this.mpi.handles, new Float32Array(counted(offsetOf(counts)))];
    this.checkLength(values, counts[this.rank], counts);
    this.mpi.Allgatherv(
      buffer(values),
      values.length,
      float,
      buffer(all),
      ...layoutOf(counts),
      float,
      this.handle,
    );
    return all;
  }

  allToAll(
    values: Float32Array,
    sendCounts: readonly number[],
    receiveCounts: readonly number[],
  ): Float32Array {
    const [{ float }, received] = [
      this.mpi.handles,
      new Float32Array(counted(offsetOf(receiveCounts))),
    ];
    this.checkLength(values, offsetOf(sendCounts), sendCounts, receiveCounts);
    this.mpi.Alltoallv(
      buffer(values),
      ...layoutOf(sendCounts),
      float,
      buffer(received),
      ...layoutOf(receiveCounts),
      float,
      this.handle,
    );
    return received;
  }

  broadcast(bytes: Uint8Array | undefined, root = 0): Uint8Array {
    const { mpi, handle } = this;
    const length = Float64Array.of(bytes?.length ?? 0);
    mpi.Bcast(length, 1, mpi.handles.double, root, handle);
    const content = (this.rank === root && bytes) || new Uint8Array(length[0]);
    for (let at = 0; at < content.length; at += MOST) {
      const part = content.subarray(at, at + MOST);
      mpi.Bcast(part, part.length, mpi.handles.byte, root, handle);
    }
    return content;
  }

  barrier(): void {
    this.mpi.Barrier(this.handle);
  }

  /** The group of the ranks that give the same colour, in their present order. */
  split(colour: number): MpiGroup {
    const made = this.mpi.newHandle();
    this.mpi.Comm_split(this.handle, colour, this.rank, made);
    return new MpiGroup(this.mpi, made[0], this.traffic);
  }

  /** The group of the ranks on this one's host. */
  onThisHost(): MpiGroup {
    const { mpi } = this;
    const made = mpi.newHandle();
    mpi.Comm_split_type(this.handle, mpi.sameHost, this.rank, mpi.handles.noInfo, made);
    return new MpiGroup(mpi, made[0], this.traffic);
  }

  /** MPI would read past the end of an array. */
  private checkLength(values: Float32Array, length: number, ...lists: (readonly number[])[]): void {
    this.traffic.bytes += values.byteLength;
    if (
      values.length === length &&
      lists.every((counts) => counts.length === this.size && counts.every((n) => n >= 0))
    )
      return;
    throw new DistributedError(
      `Rank ${this.rank} has ${values.length} values to send, which does not fit the counts ${lists.join(' and ')}.`,
    );
  }
}
