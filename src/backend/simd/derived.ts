import { engine, type TensorInfo, util } from '@tensorflow/tfjs-core';
import type { FusedTable } from './kernel-table.js';
import type { SimdBackend } from './simd-backend.js';

/** The most floats that are kept, and the largest share of a limited memory. */
const [BUDGET, SHARE] = [2 ** 27, 1 / 8];

interface Entry {
  key: unknown;
  sources: readonly object[];
  value: TensorInfo;
}

/**
 * Values that follow from weights alone, such as their Winograd transforms. Each is kept until one
 * of its sources is freed, which an assignment does. Training would never find one again, so a pass
 * with gradients keeps none and frees all.
 */
export class DerivedValues {
  private readonly bySource = new Map<object, Set<Entry>>();
  private floats = 0;

  constructor(private readonly backend: SimdBackend) {}

  /** The value that was kept under this key, for the data with these ids. */
  find(key: unknown, sources: readonly object[]): TensorInfo | undefined {
    if (engine().state.gradientDepth > 0) this.clear();
    for (const entry of this.bySource.get(sources[0]) ?? []) {
      if (entry.key === key && sources.every((id, i) => id === entry.sources[i]))
        return entry.value;
    }
    return undefined;
  }

  /** Takes a reference to `value`, if there is room. */
  keep(key: unknown, sources: readonly object[], { dataId, shape, dtype }: TensorInfo): void {
    const limit = (this.backend.host.buffer?.byteLength ?? Infinity) / 4;
    const floats = this.floats + util.sizeFromShape(shape);
    if (engine().state.gradientDepth > 0 || floats > Math.min(BUDGET, SHARE * limit)) return;
    this.floats = floats;
    this.backend.incRef(dataId);
    const entry = { key, sources, value: { dataId, shape, dtype } };
    for (const id of sources)
      this.bySource.set(id, (this.bySource.get(id) ?? new Set()).add(entry));
  }

  /** Frees what was derived from this data. */
  forget(source: object): void {
    for (const entry of this.bySource.get(source) ?? []) {
      for (const id of entry.sources) {
        const entries = this.bySource.get(id);
        if (entries?.delete(entry) && entries.size === 0) this.bySource.delete(id);
      }
      const { dataId, shape } = entry.value;
      this.floats -= util.sizeFromShape(shape);
      if (this.backend.disposeData(dataId)) engine().removeDataId(dataId, this.backend);
    }
  }

  clear(): void {
    for (const source of this.bySource.keys()) this.forget(source);
  }
}

const idsOf = (tensors: Record<string, TensorInfo>) =>
  Object.values(tensors).map(({ dataId }) => dataId);

/** The same store, for ops. */
export const derivedKernels: FusedTable<'NemoRecall' | 'NemoRemember'> = {
  NemoRecall(backend, sources, { key }) {
    const value = backend.derived.find(key, idsOf(sources));
    if (value) backend.incRef(value.dataId);
    return value ? [value] : [];
  },

  NemoRemember(backend, { value, ...sources }, { key }) {
    backend.derived.keep(key, idsOf(sources), value);
    return [];
  },
};
