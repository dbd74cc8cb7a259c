// MPI's C interface, through koffi. Open MPI's handles are the addresses of symbols, and MPICH's are integers.
import type * as Koffi from 'koffi';
import { nodeRequire } from '../backend/node-runtime.js';
import { DistributedError, messageOf } from '../core/errors.js';

type Library = ReturnType<typeof Koffi.load>;
/** A communicator, a type or an operation. */
export type Handle = number | bigint;

const HANDLES = {
  world: ['ompi_mpi_comm_world', 0x44000000],
  byte: ['ompi_mpi_byte', 0x4c00010d],
  float: ['ompi_mpi_float', 0x4c00040a],
  double: ['ompi_mpi_double', 0x4c00080b],
  sum: ['ompi_mpi_op_sum', 0x58000003],
  max: ['ompi_mpi_op_max', 0x58000001],
  noInfo: ['ompi_mpi_info_null', 0x1c000000],
} as const;

/** UCX, which many builds of MPI use, hooks mmap and SIGSEGV. V8 needs both as they are, or it crashes. */
const UCX_SETTINGS = {
  UCX_MEM_EVENTS: 'no',
  UCX_MEM_MMAP_HOOK_MODE: 'none',
  UCX_ERROR_SIGNALS: '',
  UCX_WARN_UNUSED_ENV_VARS: 'n',
};

/** The arguments of each function: a pointer, an integer, an address that is given as a number, or a handle. */
const FUNCTIONS = {
  Init_thread: 'ppip',
  Finalize: '',
  Abort: 'hi',
  Comm_rank: 'hp',
  Comm_size: 'hp',
  Comm_split: 'hiip',
  Comm_split_type: 'hiihp',
  Barrier: 'h',
  Bcast: 'pihih',
  Allreduce: 'apihhh',
  Allgatherv: 'pihppphh',
  Alltoallv: 'ppphppphh',
} as const;

/** A loaded library. Its functions abort the job when they fail, as MPI does by default. */
export interface Mpi extends Record<keyof typeof FUNCTIONS, (...args: unknown[]) => number> {
  handles: Record<keyof typeof HANDLES, Handle>;
  /** `MPI_IN_PLACE` */
  inPlace: number;
  /** `MPI_COMM_TYPE_SHARED` */
  sameHost: number;
  /** Room for a function to put a handle. */
  newHandle(): BigUint64Array | Int32Array;
}

function loadKoffi(): typeof Koffi {
  try {
    return nodeRequire()?.('koffi') as typeof Koffi;
  } catch (cause) {
    throw new DistributedError(
      'Several ranks need the optional package koffi. Run "npm install koffi".',
      { cause },
    );
  }
}

function loadFirst(koffi: typeof Koffi, names: readonly string[]): Library {
  const failures = [];
  for (const name of names) {
    try {
      // Globally, since Open MPI's plug-ins look for its symbols.
      return koffi.load(name, { global: true });
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  throw new DistributedError(
    `No MPI library loads as ${names.join(' or ')} (${failures[0]}). Set PHYSICS_NEMO_MPI to the path of your launcher's.`,
  );
}

/** Loads the first of some libraries that is there. */
export function loadMpi(names: readonly string[]): Mpi {
  for (const [name, value] of Object.entries(UCX_SETTINGS)) process.env[name] ??= value;
  const koffi = loadKoffi();
  const library = loadFirst(koffi, names);
  const addressOf = (symbol: string) => koffi.address(library.symbol(symbol));
  let isOpenMpi = true;
  try {
    addressOf(HANDLES.world[0]);
  } catch {
    isOpenMpi = false;
  }
  const types: Record<string, string> = {
    p: 'void *',
    i: 'int',
    a: 'intptr_t',
    h: isOpenMpi ? 'uintptr_t' : 'int',
  };
  const functions = Object.entries(FUNCTIONS).map(([name, letters]) => [
    name,
    library.func(
      `MPI_${name}`,
      'int',
      [...letters].map((letter) => types[letter]),
    ),
  ]);
  const handles = Object.entries(HANDLES).map(([name, [symbol, number]]) => [
    name,
    isOpenMpi ? addressOf(symbol) : number,
  ]);
  return {
    ...(Object.fromEntries(functions) as Pick<Mpi, keyof typeof FUNCTIONS>),
    handles: Object.fromEntries(handles) as Mpi['handles'],
    inPlace: isOpenMpi ? 1 : -1,
    sameHost: isOpenMpi ? 0 : 1,
    newHandle: () => (isOpenMpi ? new BigUint64Array(1) : new Int32Array(1)),
  };
}
