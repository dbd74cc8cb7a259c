import type { Variable } from '../formats/netcdf-reader.js';
import { readValues } from './cf-values.js';

const product = (sizes: number[]) => sizes.reduce((a, b) => a * b, 1);

/**
 * A function that reads one index along `axis`, in physical units. Where the file stores several
 * indices in a chunk, they are decoded together and kept, or each read would decompress it again.
 */
export function stepReader(
  variable: Variable,
  axis: number,
  cacheBytes: number,
): (index: number) => Float32Array {
  const { shape, chunks } = variable;
  const [outer, inner] = [product(shape.slice(0, axis)), product(shape.slice(axis + 1))];
  const affordable = Math.max(1, Math.floor(cacheBytes / (4 * outer * inner)));
  const span = Math.min(chunks?.[axis] ?? 1, affordable);
  const slabs = new Map<number, Float32Array>();

  return (index) => {
    const first = index - (index % span);
    const count = Math.min(span, shape[axis] - first);
    const selection = shape.map((_, d) =>
      d === axis ? ([first, first + count] as [number, number]) : undefined,
    );
    const slab = slabs.get(first) ?? new Float32Array(readValues(variable, selection));
    if (span === 1) return slab;
    // A Map keeps its order, so the first key is the one that was used longest ago.
    slabs.delete(first);
    slabs.set(first, slab);
    for (const key of slabs.keys()) if (slabs.size * span > affordable) slabs.delete(key);

    const plane = new Float32Array(outer * inner);
    for (let i = 0; i < outer; i++) {
      const start = (i * count + index - first) * inner;
      plane.set(slab.subarray(start, start + inner), i * inner);
    }
    return plane;
  };
}
