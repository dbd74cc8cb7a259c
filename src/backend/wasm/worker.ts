import type { KernelExports } from './instance.js';

/** Where each field of the shared control array is. */
export const FIELDS = {
  /** Counts the jobs. Workers sleep on it. */
  generation: 0,
  /** Tasks that no thread has taken, or -1 to make the workers end. */
  unclaimed: 1,
  unfinished: 2,
  tasks: 3,
  kernel: 4,
  slots: 5,
  /** The address of the first thread's scratch, and the bytes from one thread's to the next. */
  scratch: 6,
  scratchStride: 7,
  /** Set when a task has trapped. */
  failed: 8,
};

/** What a thread needs to take part. */
export interface Crew {
  control: Int32Array;
  fields: typeof FIELDS;
  /** 0 for the thread that posts the jobs. */
  thread: number;
}

/** What a worker is sent when it starts. */
export interface WorkerSetup extends Crew {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  stackTop: number;
}

// The two functions below reach workers as source text, so they may use nothing from outside
// themselves but JavaScript's own globals. That spares users any bundler set-up for workers.

/**
 * Runs tasks until none is left. A job is read only after a claim, and outlasts the claimed task.
 */
export function work(kernels: KernelExports, { control, fields, thread }: Crew): void {
  for (let left; (left = Atomics.load(control, fields.unclaimed)) > 0;) {
    if (Atomics.compareExchange(control, fields.unclaimed, left, left - 1) !== left) continue;
    const task = control[fields.tasks] - left;
    const scratch = control[fields.scratch] + thread * control[fields.scratchStride];
    try {
      kernels.run(control[fields.kernel], control[fields.slots], task, task + 1, scratch);
    } catch {
      Atomics.store(control, fields.failed, 1);
    }
    Atomics.sub(control, fields.unfinished, 1);
  }
}

/** A worker's whole life. */
export function serve(setup: WorkerSetup, takeTasks: typeof work): void {
  const { control, fields, module, memory } = setup;
  const kernels = new WebAssembly.Instance(module, { env: { memory } })
    .exports as unknown as KernelExports;
  kernels.__stack_pointer.value = setup.stackTop;
  for (;;) {
    const seen = Atomics.load(control, fields.generation);
    if (Atomics.load(control, fields.unclaimed) < 0) return;
    takeTasks(kernels, setup);
    // Spinning outlasts the JavaScript between two kernels, so workers stay awake through a model.
    const deadline = performance.now() + 0.5;
    while (Atomics.load(control, fields.generation) === seen) {
      if (performance.now() > deadline) Atomics.wait(control, fields.generation, seen);
    }
  }
}
