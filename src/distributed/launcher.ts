/** What a launcher says of the job that this process is in. */
export interface Launch {
  size: number;
  /** The environment variable that says so. */
  variable: string;
  /** The libraries that can join it, the likeliest first. */
  libraries: string[];
}

const OPEN_MPI = ['libmpi.so.40', 'libmpi.40.dylib'];
/** Intel MPI, Cray's and MVAPICH share MPICH's binary interface. */
const MPICH = ['libmpich.so.12', 'libmpi.so.12', 'libmpi_cray.so.12', 'libmpi.12.dylib'];

/** Every claim in an environment that there are several ranks. That of the nearest launcher is first. */
export function launchesIn(env: NodeJS.ProcessEnv): Launch[] {
  const underSlurm =
    env.PMIX_RANK === undefined ? [...MPICH, ...OPEN_MPI] : [...OPEN_MPI, ...MPICH];
  const launchers = {
    OMPI_COMM_WORLD_SIZE: OPEN_MPI,
    PMI_SIZE: MPICH,
    // Not SLURM_NTASKS, which the one process of a batch script has too.
    SLURM_STEP_NUM_TASKS: underSlurm,
    WORLD_SIZE: [],
  };
  return Object.entries(launchers)
    .map(([variable, libraries]) => ({ size: Number(env[variable]), variable, libraries }))
    .filter(({ size }) => size > 1);
}
