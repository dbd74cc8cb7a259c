// Times `unet` forward on wasm-simd and on TensorFlow.js's own WebAssembly backend, in turn.
import '@tensorflow/tfjs-backend-wasm';
import * as tf from '@tensorflow/tfjs';
import { init } from '@org/physics-nemo-ts';
import { checkAgreement, race } from './timing.js';
import { makeWorkload } from './workloads.js';

const ROUNDS = 5;

/** Gives a function that times a model of its own on the backend that `start` makes current. */
async function contender(start) {
  await start();
  const { model, inputs } = makeWorkload('unet');
  model.eval();
  return async () => {
    await start();
    const begin = performance.now();
    const output = model.forward(...inputs);
    const values = output.dataSync();
    output.dispose();
    return { milliseconds: performance.now() - begin, values };
  };
}

const contenders = new Map([
  ['stock wasm, 1 thread', await contender(() => tf.setBackend('wasm'))],
]);
for (const threads of [1, 2]) {
  const start = () => init({ backend: 'wasm-simd', threads });
  contenders.set(`wasm-simd, ${threads}`, await contender(start));
}
const [stock, ours] = [...contenders.values()];
const difference = checkAgreement((await ours()).values, (await stock()).values, 1e-4);
const times = await race(contenders, ROUNDS);
console.log(`Medians of ${ROUNDS}. The results differ by ${difference}.`);
console.table(
  times.map(([name, ms]) => ({
    name,
    ms: Math.round(ms),
    'times as fast': Number((times[0][1] / ms).toFixed(2)),
  })),
);
