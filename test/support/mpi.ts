import { join } from 'node:path';
import { ROOT } from './files.js';
import { attempt } from './processes.js';

const flags = (settings) =>
  Object.entries(settings).flatMap(([name, value]) => ['--mca', name, String(value)]);

/** The start of a command that launches ranks on this machine, over shared memory alone. */
export const LAUNCHERS = {
  openmpi: (ranks) => [
    ...[
      'mpirun.openmpi',
      '--allow-run-as-root',
      '--oversubscribe',
      '--bind-to',
      'none',
      '-np',
      String(ranks),
    ],
    ...flags({ btl: 'self,vader', pml: 'ob1', oob_tcp_if_include: 'lo', mpi_yield_when_idle: 1 }),
  ],
  mpich: (ranks) => [
    'mpirun.mpich',
    '-launcher',
    'fork',
    '-hosts',
    '127.0.0.1',
    '-genv',
    'UCX_TLS',
    'self,sm',
    '-np',
    String(ranks),
  ],
};

/** Runs Node with `args` on some ranks. */
export function launch(ranks, args, { launcher = 'openmpi', ...options } = {}) {
  const [command, ...before] = LAUNCHERS[launcher](ranks);
  // Ranks divide the cores themselves.
  const env = { ...(options.env ?? process.env), PHYSICS_NEMO_THREADS: undefined };
  return attempt(command, [...before, process.execPath, ...args], {
    timeout: 240_000,
    ...options,
    env,
  });
}

/** Runs a script of test/ranks, whose assertions must hold on every rank. Gives its standard output. */
export function onRanks(ranks, script, args = [], options = {}) {
  const { status, stdout, stderr } = launch(
    ranks,
    [join(ROOT, 'test/ranks', script), ...args],
    options,
  );
  if (status !== 0) throw new Error(`${script} failed on ${ranks} ranks:\n${stdout}${stderr}`);
  return stdout;
}
