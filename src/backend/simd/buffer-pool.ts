/** Idle arrays are dropped after this many requests, so that memory follows the workload down. */
const SWEEP_INTERVAL = 50_000;
/** From this many floats on, a request takes a larger idle array before it takes new memory. */
const LARGE = 2 ** 24;

interface Shelf {
  free: Float32Array[];
  /** The fewest arrays that were free since the last sweep: that many were never needed. */
  unused: number;
}

/** Rounds up to one of eight sizes an octave, so that similar requests share arrays. */
function capacityFor(size: number): number {
  const step = 2 ** Math.max(4, 28 - Math.clz32(size));
  return Math.max(1, Math.ceil(size / step)) * step;
}

/** Recycles arrays: the page faults of a fresh one cost more than most kernels. */
export class BufferPool {
  private readonly shelves = new Map<number, Shelf>();
  private readonly owned = new WeakSet<ArrayBufferLike>();
  /** The capacities behind the large arrays, which may exceed their own. */
  private readonly capacities = new WeakMap<Float32Array, number>();
  private requests = 0;

  constructor(
    private readonly allocate: (size: number) => Float32Array,
    private readonly free: (array: Float32Array) => void = () => {},
  ) {}

  /** An array of `size` floats, with arbitrary contents. */
  take(size: number): Float32Array {
    if (++this.requests % SWEEP_INTERVAL === 0) this.sweep();
    const capacity = size < LARGE ? capacityFor(size) : this.bestFit(capacityFor(size));
    const shelf = this.shelves.get(capacity);
    let array = shelf?.free.pop();
    if (shelf) shelf.unused = Math.min(shelf.unused, shelf.free.length);
    if (!array) {
      array = this.allocate(capacity);
      this.owned.add(array.buffer);
    }
    if (array.length !== size) array = new Float32Array(array.buffer, array.byteOffset, size);
    if (size >= LARGE) this.capacities.set(array, capacity);
    return array;
  }

  /** Takes back an array that `take` gave. */
  release(array: Float32Array): void {
    const capacity =
      (array.length >= LARGE && this.capacities.get(array)) || capacityFor(array.length);
    const shelf = this.shelves.get(capacity);
    if (shelf) shelf.free.push(array);
    else this.shelves.set(capacity, { free: [array], unused: 0 });
  }

  /** Whether `values` views memory that may be recycled. */
  owns(values: unknown): values is Float32Array {
    return ArrayBuffer.isView(values) && this.owned.has(values.buffer);
  }

  /** Gives up every idle array. */
  clear(): void {
    for (const shelf of this.shelves.values()) shelf.free.forEach(this.free);
    this.shelves.clear();
  }

  private bestFit(least: number): number {
    const idle = [...this.shelves].filter(
      ([capacity, { free }]) => capacity >= least && free.length > 0,
    );
    return idle.length > 0 ? Math.min(...idle.map(([capacity]) => capacity)) : least;
  }

  private sweep(): void {
    for (const shelf of this.shelves.values()) {
      shelf.free.splice(0, shelf.unused).forEach(this.free);
      shelf.unused = shelf.free.length;
    }
  }
}
