// Runs each job at the size of ERA5, in a process of its own, for its time and peak memory.
// Usage: npm run bench:scale
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import * as tf from '@tensorflow/tfjs';
import { Graph, init, Pangu, Rng } from '@org/physics-nemo-ts';

const [HEIGHT, WIDTH] = [721, 1440];

/** Each prepares, and gives the work to time. */
const JOBS = {
  graphs() {
    const latLonGrid = Float32Array.from({ length: 2 * HEIGHT * WIDTH }, (_, i) =>
      i % 2 ? ((i >> 1) % WIDTH) / 4 - 180 : Math.floor(i / 2 / WIDTH) / 4 - 90,
    );
    return () => {
      const graph = new Graph({ latLonGrid, meshLevel: 6 });
      const sets = [graph.createMeshGraph(), graph.createG2mGraph(), graph.createM2gGraph()];
      return `${sets.map(({ src }) => src.length).join(', ')} edges`;
    };
  },
  pangu() {
    const [model, x] = [new Pangu().eval(), new Rng(1).normal([1, 72, HEIGHT, WIDTH])];
    return () => {
      const [surface, upperAir] = model.forward(x);
      if (!Number.isFinite(tf.add(surface.mean(), upperAir.mean()).arraySync()))
        throw new Error('The output is not finite.');
      return `[${surface.shape}], [${upperAir.shape}]`;
    };
  },
};

const [name] = process.argv.slice(2);
if (name) {
  await init({ backend: 'native' });
  const work = JOBS[name]();
  const start = performance.now();
  const result = work();
  const seconds = Math.round((performance.now() - start) / 100) / 10;
  const megabytes = Math.round(process.resourceUsage().maxRSS / 1024);
  console.log(JSON.stringify({ seconds, 'peak MB': megabytes, result }));
} else {
  const alone = (job) =>
    JSON.parse(execFileSync(process.execPath, [fileURLToPath(import.meta.url), job]));
  console.table(Object.fromEntries(Object.keys(JOBS).map((job) => [job, alone(job)])));
}
