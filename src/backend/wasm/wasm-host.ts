import { BackendError } from '../../core/errors.js';
import { type KernelHost, type Kernels, roundUp } from '../simd/kernel-host.js';
import { Heap } from './heap.js';
import type { KernelInstance } from './instance.js';
import { WorkerPool } from './worker-pool.js';

const STACK_BYTES = 1 << 16;
const MOST_ARGUMENTS = 24;
/** Room for one call's small arrays, such as its shapes. Tensors are already in the memory. */
const STAGING_BYTES = 1 << 14;

type Argument = number | Float32Array | Int32Array | undefined;

const megabytes = (bytes: number) => `${Math.ceil(bytes / 2 ** 20)} MB`;

/** Runs the kernels as WebAssembly, in a memory of fixed size. */
export class WasmHost implements KernelHost {
  readonly lanes: number;
  readonly panel: number;
  readonly kernels: Kernels;
  readonly buffer: ArrayBufferLike;
  threads = 1;
  reclaim?: () => void;

  private readonly heap: Heap;
  private readonly view: DataView;
  private readonly slots: number;
  private readonly staging: number;
  private scratch = { address: 0, stride: 0 };
  private stackTops: number[] = [];
  private pool?: WorkerPool;

  constructor(private readonly instance: KernelInstance) {
    const { exports, memory } = instance;
    this.buffer = memory.buffer;
    this.view = new DataView(this.buffer);
    this.heap = new Heap(exports.__heap_base.value, this.buffer.byteLength);
    this.slots = this.reserve(8 * MOST_ARGUMENTS);
    this.staging = this.reserve(STAGING_BYTES);
    [this.lanes, this.panel] = [exports.lanes(), exports.panel()];
    const entries = Array.from({ length: exports.count() }, (_, kernel) => {
      const signature = this.textAt(exports.signatureOf(kernel));
      const call = (tasks: number, scratch: number, ...values: Argument[]) => {
        this.setArguments(signature, values);
        this.run(kernel, tasks, 4 * scratch);
      };
      return [this.textAt(exports.nameOf(kernel)), call] as const;
    });
    this.kernels = Object.fromEntries(entries) as unknown as Kernels;
  }

  /** Uses this many threads from now on, or one where they cannot share memory. */
  setThreads(wanted: number): void {
    const threads = this.instance.shared ? wanted : 1;
    if (threads === this.threads) return;
    this.pool?.stop();
    // A stopped worker runs no more kernels, so its stack can go to a new one at once.
    while (this.stackTops.length < threads - 1)
      this.stackTops.push(this.reserve(STACK_BYTES) + STACK_BYTES);
    this.pool =
      threads > 1 ? new WorkerPool(this.instance, this.stackTops.slice(0, threads - 1)) : undefined;
    this.threads = threads;
    this.heap.free(this.scratch.address);
    this.scratch = { address: 0, stride: 0 };
  }

  allocate(size: number): Float32Array {
    return new Float32Array(this.buffer, this.reserve(4 * size), size);
  }

  free(array: Float32Array): void {
    this.heap.free(array.byteOffset);
  }

  private reserve(bytes: number): number {
    let address = this.heap.allocate(bytes);
    if (address === undefined) this.reclaim?.();
    address ??= this.heap.allocate(bytes);
    if (address !== undefined) return address;
    throw new BackendError(
      `wasm-simd has no room for another ${megabytes(bytes)}: its tensors are limited to ` +
        `${megabytes(this.buffer.byteLength)} in all. Use a smaller batch or window, gradient ` +
        'checkpointing, or the native backend.',
    );
  }

  private setArguments(signature: string, values: Argument[]): void {
    let staged = 0;
    for (let i = 0; i < signature.length; i++) {
      const [value, slot] = [values[i], this.slots + 8 * i];
      if (typeof value === 'number') {
        this.view.setFloat64(slot, value, true);
      } else if (!value || value.buffer === this.buffer) {
        this.view.setUint32(slot, value?.byteOffset ?? 0, true);
      } else {
        const room = new Uint8Array(this.buffer, this.staging + staged, STAGING_BYTES - staged);
        room.set(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
        this.view.setUint32(slot, room.byteOffset, true);
        staged += value.byteLength;
      }
    }
  }

  private run(kernel: number, tasks: number, scratchBytes: number): void {
    if (scratchBytes > this.scratch.stride) {
      const stride = roundUp(scratchBytes, 64);
      const address = this.reserve(stride * this.threads);
      this.heap.free(this.scratch.address);
      this.scratch = { address, stride };
    }
    const { address, stride } = this.scratch;
    if (tasks > 1 && this.pool) this.pool.run(kernel, tasks, this.slots, address, stride);
    else this.instance.exports.run(kernel, this.slots, 0, tasks, address);
  }

  private textAt(address: number): string {
    let text = '';
    for (let code; (code = this.view.getUint8(address++));) text += String.fromCharCode(code);
    return text;
  }
}
