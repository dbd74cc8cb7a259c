// Measures what gradient checkpointing and MultiDiffusion do to memory and time, each against the
// plain way in the same run. Usage: npm run bench:memory
import * as tf from '@tensorflow/tfjs';
import {
  deterministicSampler,
  EDMPrecondSuperResolution,
  init,
  MultiDiffusion,
  Rng,
  SongUNet,
} from '@org/physics-nemo-ts';
import { WORKLOADS } from './workloads.js';

await init({ backend: 'native' });

/** The most megabytes of tensors that `work` holds at once. Tensors that share data count once. */
async function measure(work) {
  const backend = tf.backend();
  const { blank, disposeData } = backend;
  const sizes = new Map();
  let [held, peak] = [0, 0];
  backend.blank = (shape) => {
    const [info, values] = blank.call(backend, shape);
    sizes.set(info.dataId, values.byteLength);
    peak = Math.max(peak, (held += values.byteLength));
    return [info, values];
  };
  backend.disposeData = (dataId, force) => {
    const freed = disposeData.call(backend, dataId, force);
    if (freed) held -= sizes.get(dataId) ?? 0;
    return freed;
  };
  const start = performance.now();
  tf.dispose(await work());
  const seconds = (performance.now() - start) / 1000;
  Object.assign(backend, { blank, disposeData });
  return { megabytes: peak / 2 ** 20, seconds };
}

const rounded = (value) => Number(value.toPrecision(3));

async function checkpointing() {
  const { model, inputs } = WORKLOADS.unet(new Rng(1));
  const rows = {};
  let plain;
  for (const checkpointLevel of [0, 1, 2, 3]) {
    const net = new SongUNet({ ...model.options, checkpointLevel });
    const step = () =>
      tf.variableGrads(
        () =>
          net
            .forward(...inputs)
            .square()
            .mean(),
        net.parameters(),
      );
    const runs = [];
    for (let i = 0; i < 9; i++) runs.push(await measure(step));
    const result = runs.sort((a, b) => a.seconds - b.seconds)[4];
    plain ??= result;
    rows[`checkpointLevel ${checkpointLevel}`] = {
      'peak MB': rounded(result.megabytes),
      'memory, relative': rounded(result.megabytes / plain.megabytes),
      'time, relative': rounded(result.seconds / plain.seconds),
    };
    net.dispose();
  }
  console.table(rows);
}

async function windows() {
  const rows = {};
  for (const side of [256, 256, 512, 1024]) {
    const net = new EDMPrecondSuperResolution({
      imgResolution: side,
      imgInChannels: 5,
      imgOutChannels: 1,
      modelChannels: 32,
      channelMult: [1, 2],
      numBlocks: 1,
      attnResolutions: [],
      bottleneckAttention: false,
    }).eval();
    const [latents, low] = [1, 2].map((seed) => new Rng(seed).normal([1, 1, side, side]));
    const sample = (denoiser) =>
      measure(() => deterministicSampler(denoiser, latents, low, { numSteps: 2 }));
    const tiled = await sample(
      new MultiDiffusion({ imgShape: [side, side], window: 64 }).wrap(net),
    );
    const whole = await sample(net);
    rows[`${side}×${side}`] = {
      'one field, MB': side ** 2 / 2 ** 18,
      'windows, peak MB': rounded(tiled.megabytes),
      'whole, peak MB': rounded(whole.megabytes),
      'windows, s per megacell': rounded((tiled.seconds * 2 ** 20) / side ** 2),
      'time, relative to whole': rounded(tiled.seconds / whole.seconds),
    };
    tf.dispose([latents, low]);
    net.dispose();
  }
  console.table(rows);
}

await checkpointing();
await windows();
