import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { shareCores } from '../backend/init.js';
import { ArgumentError, DistributedError, show } from '../core/errors.js';
import { ALONE, groupOf, groups, type ProcessGroup } from '../parallel/process-group.js';
import { gpuFor, threadsAmong } from './host-share.js';
import { launchesIn } from './launcher.js';
import { MpiGroup } from './mpi-group.js';
import { loadMpi, type Mpi } from './mpi.js';

/** Only the thread that starts MPI calls it. */
const THREAD_FUNNELED = 1;
/** When every rank meets one error, rank 0 has this long to be the only one that shows it. */
const HEAD_START_MS = 1000;

/** MPI starts once in a process, and lasts until it exits. */
let job: { mpi: Mpi; world: MpiGroup; localRank: number } | undefined;

function abort(code: number, message?: string): void {
  if (!job) return;
  if (job.world.rank > 0)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, HEAD_START_MS);
  if (message) writeSync(2, `${job.world.rank > 0 ? `Rank ${job.world.rank}: ` : ''}${message}\n`);
  job.mpi.Abort(job.mpi.handles.world, code);
}

function join(): typeof job {
  const launches = launchesIn(process.env);
  if (launches.length === 0) return undefined;
  const [{ size, variable, libraries }] = launches;
  const apart = (found: string) =>
    new DistributedError(
      `${variable} says that there are ${size} ranks, but ${found}, and each would run alone. Start them with the mpirun ` +
        'of the installed MPI, or with srun --mpi=pmix (Open MPI) or --mpi=pmi2 (MPICH).',
    );
  if (libraries.length === 0) throw apart('no MPI launcher started them');
  const mpi = loadMpi(process.env.PHYSICS_NEMO_MPI ? [process.env.PHYSICS_NEMO_MPI] : libraries);
  mpi.Init_thread(null, null, THREAD_FUNNELED, new Int32Array(1));
  const world = new MpiGroup(mpi, mpi.handles.world);
  if (world.size !== size) throw apart(`MPI has joined ${world.size}`);

  const host = world.onThisHost();
  shareCores(threadsAmong(host));
  const gpu = gpuFor(host.rank);
  if (gpu !== undefined) process.env.CUDA_VISIBLE_DEVICES = gpu;
  // Node shows an uncaught error only after this event, which is too late.
  let uncaught: string | undefined;
  process.on('uncaughtExceptionMonitor', (error) => (uncaught = inspect(error)));
  process.on('exit', (code) => (code === 0 ? mpi.Finalize() : abort(code, uncaught)));
  return { mpi, world, localRank: host.rank };
}

function addGroup(name: string, make: (world: MpiGroup) => MpiGroup): ProcessGroup {
  if (typeof name !== 'string' || groups.has(name))
    throw new ArgumentError(`A process group needs a new name, but got ${show(name)}.`);
  const group = job ? make(job.world) : ALONE;
  groups.set(name, group);
  return group;
}

/**
 * The ranks of this job. It joins those that `mpirun` or `srun` started, and one process needs no MPI. When
 * a rank exits with an error, all end.
 *
 * @example
 * const { rank, worldSize } = DistributedManager.initialize();
 * await init(); // with this rank's share of the cores
 */
export class DistributedManager {
  /** Call it before `init`, on every rank. A second call changes nothing. */
  static initialize(): DistributedManager {
    job ??= join();
    groups.set(undefined, job?.world ?? ALONE);
    return new DistributedManager();
  }

  /** Whether `initialize` has been called, and `cleanup` has not. */
  static isInitialized(): boolean {
    return groups.has(undefined);
  }

  /** Cuts a group (by default, all ranks) into groups of `size` neighbours, and gives this rank's. All ranks call it. */
  static createProcessSubgroup(name: string, size: number, groupName?: string): ProcessGroup {
    const parent = new DistributedManager().group(groupName);
    if (!Number.isInteger(size) || size < 1 || parent.size % size !== 0)
      throw new ArgumentError(
        `The size of ${show(name)} is ${show(size)}, but must divide its parent's, ${parent.size}.`,
      );
    return addGroup(name, () => (parent as MpiGroup).split(Math.floor(parent.rank / size)));
  }

  /** Groups the ranks that have the same place in the groups named `groupName`. All ranks call it. */
  static createOrthogonalProcessGroup(
    orthogonalGroupName: string,
    groupName: string,
  ): ProcessGroup {
    const { rank } = new DistributedManager().group(groupName);
    return addGroup(orthogonalGroupName, (world) => world.split(rank));
  }

  /** Forgets the groups. It waits for no rank, so it is safe after an error. MPI ends with the process. */
  static cleanup(): void {
    groups.clear();
  }

  /** Shows a message, and ends every rank. If all of them call it at once, only rank 0's message shows. */
  static abort(message: string, exitCode = 1): never {
    if (job) abort(exitCode, message);
    else writeSync(2, `${message}\n`);
    process.exit(exitCode);
  }

  /** A view of the job, once it is initialized. */
  constructor() {
    if (!DistributedManager.isInitialized())
      throw new DistributedError('Call DistributedManager.initialize() first.');
  }

  /** This process's place among all ranks, from 0. */
  get rank(): number {
    return groupOf().rank;
  }

  /** The number of ranks. */
  get worldSize(): number {
    return groupOf().size;
  }

  /** This rank's place among those on its host. */
  get localRank(): number {
    return job?.localRank ?? 0;
  }

  /** Whether there are several ranks. */
  get distributed(): boolean {
    return this.worldSize > 1;
  }

  /** The names of the groups that have been created. */
  get groupNames(): string[] {
    return [...groups.keys()].filter((name) => name !== undefined);
  }

  /** @internal The bytes that this rank has handed to MPI to reduce, gather or exchange. */
  get bytesSent(): number {
    return job?.world.traffic.bytes ?? 0;
  }

  /** A named group, or that of all ranks. */
  group(name?: string): ProcessGroup {
    return groupOf(name);
  }

  /** This rank's place in a named group, or among all ranks. */
  groupRank(name?: string): number {
    return groupOf(name).rank;
  }

  /** The number of ranks in a named group, or in all. */
  groupSize(name?: string): number {
    return groupOf(name).size;
  }
}
