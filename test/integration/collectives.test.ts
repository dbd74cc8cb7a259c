import { join } from 'node:path';
import { gpuFor } from '../../src/distributed/host-share.js';
import { launchesIn } from '../../src/distributed/launcher.js';
import { ROOT } from '../support/files.js';
import { launch, onRanks } from '../support/mpi.js';
import { attempt } from '../support/processes.js';

const failure = join(ROOT, 'test/ranks/failure.js');

test.each([
  ['openmpi', 2],
  ['openmpi', 3],
  ['openmpi', 4],
  ['mpich', 2],
  ['mpich', 3],
])('under %s, %d ranks agree with one process', (launcher, ranks) =>
  expect(onRanks(ranks, 'collectives.js', [], { launcher })).toContain(`checked on ${ranks}`),
);

test.each(['openmpi', 'mpich'])("under %s, one rank's error ends all, and is shown", (launcher) => {
  const { status, stderr } = launch(2, [failure], { launcher });
  expect([status, stderr.match(/Rank 1: Error: the first error/g)?.length]).toEqual([1, 1]);
});

test.each([
  [{ WORLD_SIZE: '2', RANK: '1' }, /WORLD_SIZE says that there are 2 ranks, but no MPI launcher/],
  [
    { SLURM_STEP_NUM_TASKS: '4', UCX_TLS: 'self,sm' },
    /SLURM_STEP_NUM_TASKS says that there are 4 ranks, but MPI has joined 1/,
  ],
  [{ PMI_SIZE: '2', PHYSICS_NEMO_MPI: 'libnone.so' }, /No MPI library loads as libnone.so/],
])('ranks that MPI did not join are an error: %j', (variables, message) => {
  const { status, stderr } = attempt(process.execPath, [failure], {
    env: { ...process.env, ...variables },
  });
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});

test("a batch script's own process is alone, and ranks take their GPUs in turn", () => {
  expect(launchesIn({ SLURM_NTASKS: '8', WORLD_SIZE: '1' })).toEqual([]);
  expect([0, 1, 2].map((rank) => gpuFor(rank, '4,7'))).toEqual(['4', '7', '4']);
});
