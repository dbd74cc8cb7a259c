// Times each workload here and in PhysicsNeMo, in turn, on the same weights, inputs and threads.
// Usage: npm run bench -- [--threads N] [--rounds N] [--instruction-set avx2] [workload ...]
import { spawn } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { init, Module } from '@org/physics-nemo-ts';
import { saveModel } from '@org/physics-nemo-ts/node';
import { peerPython } from '../test/peers/locations.js';
import { checkAgreement, race } from './timing.js';
import { makeWorkload, WORKLOADS } from './workloads.js';

// Without these, page faults slow PyTorch down.
const KEEP_MEMORY = { MALLOC_MMAP_MAX_: '0', MALLOC_TRIM_THRESHOLD_: '8000000000' };

class TensorList extends Module {
  constructor(tensors) {
    super();
    tensors.forEach((tensor, i) => this.addBuffer(String(i), tensor.clone()));
  }
}

function startPeer(folder, threads) {
  const { python, env } = peerPython();
  const script = fileURLToPath(new URL('peer.py', import.meta.url));
  const options = { env: { ...env, ...KEEP_MEMORY }, stdio: ['pipe', 'pipe', 'inherit'] };
  const child = spawn(python, [script, folder, threads], options);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    async ask(request) {
      child.stdin.write(`${JSON.stringify(request)}\n`);
      for (;;) {
        const { value, done } = await lines.next();
        if (done) throw new Error('PhysicsNeMo stopped.');
        if (value.startsWith('answer ')) return JSON.parse(value.slice(7));
      }
    },
    stop: () => child.stdin.end(),
  };
}

/** The output, or the first parameter's gradient. */
function runOurs({ model, inputs }, gradients, columns) {
  model.train(gradients);
  const parameters = model.parameters();
  const forward = () =>
    columns ? model.forward(...inputs).mul(columns) : model.forward(...inputs);
  const start = performance.now();
  const result = tf.tidy(() => {
    if (!gradients) return forward();
    const { grads } = tf.variableGrads(() => forward().square().mean(), parameters);
    return grads[parameters[0].name];
  });
  // Outside `tidy`, which would search an array for tensors, element by element.
  const values = result.dataSync();
  result.dispose();
  return { milliseconds: performance.now() - start, values };
}

async function compare(workload, peer, gradients, rounds) {
  const { columns } = workload;
  const expected = await peer.ask({
    layout: 'contiguous',
    training: gradients,
    gradients,
    columns,
    values: true,
  });
  const { values } = runOurs(workload, gradients, columns);
  const difference = checkAgreement(values, expected.values, gradients ? 1e-3 : 1e-4);

  // PhysicsNeMo's group norm is fused only in training mode, so its forward pass gets both modes.
  const contenders = new Map([['ours', () => runOurs(workload, gradients)]]);
  for (const layout of ['contiguous', 'channels-last']) {
    for (const training of gradients ? [true] : [false, true]) {
      const name = `${layout}, ${training ? 'train' : 'eval'} mode`;
      contenders.set(name, () => peer.ask({ layout, training, gradients }));
    }
  }
  const [[, ours], ...peers] = await race(contenders, rounds);
  const [[best, theirs]] = peers.sort((a, b) => a[1] - b[1]);
  return {
    'ours, ms': Math.round(ours),
    'eager PyTorch, ms': Math.round(theirs),
    'its best way': best,
    'times as fast': Number((theirs / ours).toFixed(2)),
    difference,
  };
}

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    threads: { type: 'string' },
    rounds: { type: 'string', default: '9' },
    'instruction-set': { type: 'string' },
  },
});
const { threads, instructionSet } = await init({
  backend: 'native',
  threads: flags.threads && Number(flags.threads),
  instructionSet: flags['instruction-set'],
});

const rows = {};
for (const name of positionals.length > 0 ? positionals : Object.keys(WORKLOADS)) {
  const workload = makeWorkload(name);
  const folder = await mkdtemp(join(tmpdir(), 'physics-nemo-bench-'));
  await saveModel(workload.model, join(folder, 'model.mdlus'));
  await saveModel(new TensorList(workload.inputs), join(folder, 'inputs.pt'));
  const peer = startPeer(folder, threads);
  try {
    rows[`${name}, forward`] = await compare(workload, peer, false, Number(flags.rounds));
    rows[`${name}, with gradients`] = await compare(workload, peer, true, Number(flags.rounds));
  } finally {
    peer.stop();
    await rm(folder, { recursive: true });
  }
}
console.log(
  `${cpus()[0].model}, ${instructionSet}, ${threads} threads, medians of ${flags.rounds}`,
);
console.table(rows);
