// Talks to peer.py.
import { spawn } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Module } from '@org/physics-nemo-ts';
import { saveModel } from '@org/physics-nemo-ts/node';
import { peerPython } from '../test/peers/locations.js';

/** Without these, page faults slow PyTorch down. With them it holds more memory. */
export const KEEP_MEMORY = { MALLOC_MMAP_MAX_: '0', MALLOC_TRIM_THRESHOLD_: '8000000000' };

class TensorList extends Module {
  constructor(tensors) {
    super();
    tensors.forEach((tensor, i) => this.addBuffer(String(i), tensor.clone()));
  }
}

/** Starts PhysicsNeMo on a workload's weights and inputs, and gives `use` a function that asks it. */
export async function withPeer({ model, inputs }, { threads, environment }, use) {
  const folder = await mkdtemp(join(tmpdir(), 'physics-nemo-bench-'));
  await saveModel(model, join(folder, 'model.mdlus'));
  await saveModel(new TensorList(inputs), join(folder, 'inputs.pt'));
  const { python, env } = peerPython();
  const script = fileURLToPath(new URL('peer.py', import.meta.url));
  const options = { env: { ...env, ...environment }, stdio: ['pipe', 'pipe', 'inherit'] };
  const child = spawn(python, [script, folder, threads], options);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  try {
    return await use(async (request) => {
      child.stdin.write(`${JSON.stringify(request)}\n`);
      for (;;) {
        const { value, done } = await lines.next();
        if (done) throw new Error('PhysicsNeMo stopped.');
        if (value.startsWith('answer ')) return JSON.parse(value.slice(7));
      }
    });
  } finally {
    child.kill();
    await rm(folder, { recursive: true });
  }
}
