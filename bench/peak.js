// The peak resident memory of a new process that runs a workload, here and in eager PyTorch.
// Usage: npm run bench:peak -- [workload ...]
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { init } from '@org/physics-nemo-ts';
import { runPass } from './pass.js';
import { withPeer } from './peer.js';
import { MAIN_WORKLOADS, makeWorkload } from './workloads.js';

const PASSES = 3;
const { threads } = await init({ backend: 'native' });

// Not `maxRSS`, which starts from that of the parent.
const peakMegabytes = () => /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status'))[1] / 1024;

/** The peak once the model is loaded, and after each kind of pass. */
async function peaks(pass) {
  const results = [];
  for (const gradients of [false, true]) {
    for (let i = 0; i < PASSES; i++) results.push(await pass(gradients));
  }
  return [results[0].before, results[PASSES - 1].peak, results.at(-1).peak].map(Math.round);
}

function ours(name) {
  const workload = makeWorkload(name);
  return peaks((gradients) => {
    const before = peakMegabytes();
    runPass(workload, gradients);
    return { before, peak: peakMegabytes() };
  });
}

const theirs = (name) =>
  withPeer(makeWorkload(name), { threads }, (ask) =>
    peaks((gradients) =>
      ask({ way: 'eager', layout: 'contiguous', training: gradients, gradients }),
    ),
  );

const names = process.argv.slice(2);
if (names[0] === '--alone') console.log(JSON.stringify(await ours(names[1])));
else {
  const rows = {};
  const row = ([loaded, forward, gradients]) => ({ loaded, forward, 'with gradients': gradients });
  for (const name of names.length > 0 ? names : MAIN_WORKLOADS) {
    const alone = [fileURLToPath(import.meta.url), '--alone', name];
    rows[`${name}, ours`] = row(JSON.parse(execFileSync(process.execPath, alone)));
    rows[`${name}, PyTorch`] = row(await theirs(name));
  }
  console.log(`Peak resident memory in MB, on ${threads} threads`);
  console.table(rows);
}
