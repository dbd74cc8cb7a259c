const ALIGNMENT = 64;

const aligned = (bytes: number) => Math.ceil(bytes / ALIGNMENT) * ALIGNMENT;

/** Hands out stretches of a fixed range of addresses, lowest first. */
export class Heap {
  /** Sorted, and never touching. */
  private readonly gaps: { start: number; end: number }[];
  private readonly sizes = new Map<number, number>();

  constructor(start: number, end: number) {
    this.gaps = [{ start: aligned(start), end }];
  }

  /** The address of `bytes` free bytes, or `undefined` if no gap is that large. */
  allocate(bytes: number): number | undefined {
    const size = aligned(Math.max(1, bytes));
    const index = this.gaps.findIndex(({ start, end }) => end - start >= size);
    if (index < 0) return undefined;
    const gap = this.gaps[index];
    const address = gap.start;
    gap.start += size;
    if (gap.start === gap.end) this.gaps.splice(index, 1);
    this.sizes.set(address, size);
    return address;
  }

  /** Takes back what `allocate` gave. */
  free(address: number): void {
    const size = this.sizes.get(address);
    if (size === undefined) return;
    this.sizes.delete(address);
    const { gaps } = this;
    const gap = { start: address, end: address + size };
    let index = gaps.findLastIndex(({ start }) => start < address) + 1;
    if (gaps[index]?.start === gap.end) gap.end = gaps.splice(index, 1)[0].end;
    if (gaps[index - 1]?.end === gap.start) gap.start = gaps.splice(--index, 1)[0].start;
    gaps.splice(index, 0, gap);
  }
}
