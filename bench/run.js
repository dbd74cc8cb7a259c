// Times each workload here and in PhysicsNeMo, in turn, on the same weights, inputs and threads.
// Usage: npm run bench -- [--threads N] [--rounds N] [--instruction-set avx2] [--eager] [--onnx]
// [workload ...]. `--eager` leaves out torch.compile, which takes minutes to start.
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { init } from '@org/physics-nemo-ts';
import { runPass } from './pass.js';
import { KEEP_MEMORY, withPeer } from './peer.js';
import { checkAgreement, race } from './timing.js';
import { MAIN_WORKLOADS, makeWorkload } from './workloads.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    threads: { type: 'string' },
    rounds: { type: 'string', default: '9' },
    'instruction-set': { type: 'string' },
    eager: { type: 'boolean' },
    onnx: { type: 'boolean' },
  },
});

/** PyTorch's ways to run a pass. PhysicsNeMo's group norm is fused only in training mode. */
function waysOfPeer(gradients) {
  const eager = ['contiguous', 'channels-last'].flatMap((layout) =>
    (gradients ? [true] : [false, true]).map((training) => ({ way: 'eager', layout, training })),
  );
  // These choose their own layouts.
  const others = [!flags.eager && 'torch.compile', flags.onnx && !gradients && 'ONNX Runtime'];
  const compiled = (way) => ({ way, layout: 'contiguous', training: gradients });
  return [...eager, ...others.filter(Boolean).map(compiled)].map((way) => ({ ...way, gradients }));
}

async function compare(workload, ask, gradients) {
  const [{ columns }, ways] = [workload, waysOfPeer(gradients)];
  const { values } = runPass(workload, gradients, columns);
  let difference = 0;
  for (const way of ways.filter(({ training }) => training === gradients)) {
    const expected = await ask({ ...way, columns, values: true });
    const error = checkAgreement(values, expected.values, gradients ? 1e-3 : 1e-4);
    difference = Math.max(difference, error);
  }
  const contenders = new Map([
    [{ way: 'ours' }, () => runPass(workload, gradients)],
    ...ways.map((way) => [way, () => ask(way)]),
  ]);
  const best = {};
  for (const [{ way }, time] of await race(contenders, Number(flags.rounds))) {
    best[way] = Math.min(best[way] ?? Infinity, Number(time.toPrecision(3)));
  }
  const ratio = Math.min(best.eager, best['torch.compile'] ?? Infinity) / best.ours;
  return { ...best, "times as fast as PyTorch's best": Number(ratio.toFixed(2)), difference };
}

const { threads, instructionSet } = await init({
  backend: 'native',
  threads: flags.threads && Number(flags.threads),
  instructionSet: flags['instruction-set'],
});
const rows = {};
for (const name of positionals.length > 0 ? positionals : MAIN_WORKLOADS) {
  const workload = makeWorkload(name);
  await withPeer(workload, { threads, environment: KEEP_MEMORY }, async (ask) => {
    rows[`${name}, forward`] = await compare(workload, ask, false);
    rows[`${name}, with gradients`] = await compare(workload, ask, true);
  });
  workload.model.dispose();
}
console.log(
  `${cpus()[0].model}, ${instructionSet}, ${threads} threads, milliseconds, medians of ${flags.rounds}`,
);
console.table(rows);
