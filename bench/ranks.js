// Trains the `unet` workload on one rank and then on two, each with one thread and 8 samples a step.
// Usage: npm run bench:ranks [-- steps]. It needs Open MPI or MPICH.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import * as tf from '@tensorflow/tfjs';
import { init, Rng, train } from '@org/physics-nemo-ts';
import { DistributedManager } from '@org/physics-nemo-ts/node';
import { makeWorkload } from './workloads.js';

const [SAMPLES, WARM_UP_STEPS] = [8, 2];
const [steps = '7', role] = process.argv.slice(2);

/** Rank 0 prints the median seconds of a step, and the bytes that it sent in one. */
async function measure() {
  const manager = DistributedManager.initialize();
  await init({ threads: 1 });
  const { model, inputs } = makeWorkload('unet');
  const rng = new Rng(manager.rank);
  const own = inputs.map(({ shape }) => rng.normal(shape.with(0, SAMPLES)));
  const marks = [];
  await train({
    models: [model],
    batchSize: SAMPLES * manager.worldSize,
    batch: () => own,
    loss: (batch) => tf.square(model.forward(...batch)),
    steps: WARM_UP_STEPS + Number(steps),
    onProgress: () => marks.push({ time: performance.now() / 1000, bytes: manager.bytesSent }),
  });
  const times = marks
    .slice(WARM_UP_STEPS)
    .map(({ time }, i) => time - marks[WARM_UP_STEPS + i - 1].time);
  const seconds = times.toSorted((a, b) => a - b)[times.length >> 1];
  const bytes = marks.at(-1).bytes - marks.at(-2).bytes;
  if (manager.rank === 0) console.log(JSON.stringify({ seconds, bytes }));
}

function compare() {
  const script = [process.execPath, fileURLToPath(import.meta.url), steps, 'rank'];
  // Containers often have no user but root, which Open MPI refuses by default.
  const env = { ...process.env, OMPI_ALLOW_RUN_AS_ROOT: '1', OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1' };
  const throughputs = [1, 2].map((ranks) => {
    const [command, ...args] = ranks > 1 ? ['mpirun', '-np', String(ranks), ...script] : script;
    const { seconds, bytes } = JSON.parse(execFileSync(command, args, { env, encoding: 'utf8' }));
    const throughput = (SAMPLES * ranks) / seconds;
    console.log(
      `${ranks} × 1 thread: ${throughput.toFixed(2)} samples/s, ${seconds.toFixed(3)} s a step, ` +
        `${bytes} bytes sent a step by each rank`,
    );
    return throughput;
  });
  console.log(`ratio: ${(throughputs[1] / throughputs[0]).toFixed(2)}`);
}

await (role === 'rank' ? measure() : compare());
