import { nodeBuiltin } from '../node-runtime.js';
import type { KernelInstance } from './instance.js';
import { type Crew, FIELDS, serve, work, type WorkerSetup } from './worker.js';

function startWorker(setup: WorkerSetup): void {
  const main = `(setup) => (${serve.toString()})(setup, ${work.toString()})`;
  const threads = nodeBuiltin<typeof import('node:worker_threads')>('node:worker_threads');
  if (threads) {
    const source = `(${main})(process.getBuiltinModule('node:worker_threads').workerData)`;
    new threads.Worker(source, { eval: true, workerData: setup, execArgv: [] }).unref();
  } else {
    const source = `onmessage = ({ data }) => { (${main})(data); close(); };`;
    const url = URL.createObjectURL(new Blob([source], { type: 'text/javascript' }));
    new Worker(url).postMessage(setup);
    URL.revokeObjectURL(url);
  }
}

/**
 * Runs a kernel's tasks on this thread and some workers. It never waits for a worker to start: one
 * that is late, or that a page's policy forbids, just takes no task.
 */
export class WorkerPool {
  private readonly crew: Crew;

  /** @param stackTops - the end of a stack for each worker */
  constructor(
    private readonly instance: KernelInstance,
    stackTops: readonly number[],
  ) {
    const control = new Int32Array(new SharedArrayBuffer(4 * Object.keys(FIELDS).length));
    this.crew = { control, fields: FIELDS, thread: 0 };
    const { module, memory } = instance;
    stackTops.forEach((stackTop, i) =>
      startWorker({ ...this.crew, thread: i + 1, module, memory, stackTop }),
    );
  }

  /** Returns when every task is done. The other arguments are addresses and sizes in bytes. */
  run(kernel: number, tasks: number, slots: number, scratch: number, scratchStride: number): void {
    const { control } = this.crew;
    control[FIELDS.kernel] = kernel;
    control[FIELDS.slots] = slots;
    control[FIELDS.scratch] = scratch;
    control[FIELDS.scratchStride] = scratchStride;
    control[FIELDS.tasks] = control[FIELDS.unfinished] = tasks;
    this.announce(tasks);
    work(this.instance.exports, this.crew);
    // A page's main thread may not block, and the wait is at most one task long.
    while (Atomics.load(control, FIELDS.unfinished) > 0);
    if (Atomics.exchange(control, FIELDS.failed, 0))
      throw new Error('A WebAssembly kernel trapped.');
  }

  /** Makes the workers end. */
  stop(): void {
    this.announce(-1);
  }

  private announce(unclaimed: number): void {
    const { control } = this.crew;
    Atomics.store(control, FIELDS.unclaimed, unclaimed);
    Atomics.add(control, FIELDS.generation, 1);
    Atomics.notify(control, FIELDS.generation);
  }
}
