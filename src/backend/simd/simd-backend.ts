import { MathBackendCPU } from '@tensorflow/tfjs-backend-cpu';
import { type backend_util, type DataType, type TensorInfo, util } from '@tensorflow/tfjs-core';
import { BufferPool } from './buffer-pool.js';
import { DerivedValues } from './derived.js';
import type { KernelHost } from './kernel-host.js';

type Values = backend_util.BackendValues;

/**
 * A TensorFlow.js backend whose hot kernels are ours. It stores tensors as the stock CPU backend
 * does, so every stock kernel works on it too. A recycled array belongs to exactly one tensor:
 * whatever would share it, be that a user's `data()` or a stock kernel's view, gets a copy.
 */
export class SimdBackend extends MathBackendCPU {
  readonly derived = new DerivedValues(this);
  private readonly pool: BufferPool;
  private readonly converted: Float32Array[] = [];

  constructor(public host: KernelHost) {
    super();
    this.pool = new BufferPool(
      (size) => this.host.allocate(size),
      (array) => this.host.free?.(array),
    );
    host.reclaim = () => this.pool.clear();
    // Silences the stock backend's advice to install a faster one.
    Object.assign(this, { firstUse: false });
  }

  /** The values of a tensor, for a kernel to read. */
  floats({ dataId }: TensorInfo): Float32Array {
    const stored = this.data.get(dataId);
    const values = stored.values as Float32Array | Int32Array;
    const { buffer = values.buffer } = this.host;
    if (values instanceof Float32Array && values.buffer === buffer) return values;
    const copy = this.pool.take(values.length);
    copy.set(values);
    // A cast to float32 only relabels a tensor, so its integers may still be another tensor's.
    if (values instanceof Float32Array) stored.values = copy;
    else this.converted.push(copy);
    return copy;
  }

  /** A table for a kernel to read: itself, or a copy where the kernels have a memory of their own. */
  table<T extends Float32Array | Int32Array | undefined>(values: T): T {
    if (!values || !this.host.buffer) return values;
    const room = this.pool.take(values.length);
    this.converted.push(room);
    const copy =
      values instanceof Int32Array
        ? new Int32Array(room.buffer, room.byteOffset, room.length)
        : room;
    copy.set(values);
    return copy as T;
  }

  /** Runs one kernel of ours, and then recycles the inputs that had to be converted for it. */
  execute<T>(kernel: () => T): T {
    try {
      return kernel();
    } finally {
      for (let copy; (copy = this.converted.pop());) this.pool.release(copy);
    }
  }

  /** A new float32 tensor, whose every element `fill` must write. */
  output(shape: number[], fill: (values: Float32Array) => void): TensorInfo {
    const [info, values] = this.blank(shape);
    try {
      if (values.length > 0) fill(values);
      return info;
    } catch (error) {
      this.disposeData(info.dataId);
      throw error;
    }
  }

  /** A new float32 tensor with arbitrary contents, and its values. */
  blank(shape: number[]): [TensorInfo, Float32Array] {
    const values = this.pool.take(util.sizeFromShape(shape));
    return [{ dataId: super.write(values, shape, 'float32'), shape, dtype: 'float32' }, values];
  }

  /** Lends an array of arbitrary contents to `use`. */
  borrow<T>(size: number, use: (values: Float32Array) => T): T {
    const values = this.pool.take(size);
    try {
      return use(values);
    } finally {
      this.pool.release(values);
    }
  }

  override write(values: Values, shape: number[], dtype: DataType): object {
    return super.write(this.unshared(values), shape, dtype);
  }

  override readSync(dataId: object): Values {
    return this.unshared(super.readSync(dataId));
  }

  override disposeData(dataId: object, force = false): boolean {
    const values = this.data.has(dataId) ? this.data.get(dataId).values : undefined;
    const freed = super.disposeData(dataId, force);
    if (freed && this.pool.owns(values)) this.pool.release(values);
    if (freed) this.derived.forget(dataId);
    return freed;
  }

  override dispose(): void {
    this.derived.clear();
    this.pool.clear();
  }

  private unshared(values: Values): Values {
    return this.pool.owns(values) ? values.slice() : values;
  }
}
