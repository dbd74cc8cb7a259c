// Damages each sample many times, reads it, and prints what came of that as JSON.
import { readdirSync, readFileSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { PhysicsNemoError } from '../../../src/core/errors.js';
import { readModelFile } from '../../../src/formats/model-file.js';
import { openArrayFile } from '../../../src/formats/open-array-file.js';
import { damage } from './damage.js';

const { samples, runs, seed } = JSON.parse(process.argv[2]);
let state = seed;
const below = (n) =>
  Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * n);

async function readEverything(path) {
  if (/\.(mdlus|mdlus-tar|pt|safetensors)$/.test(path)) return readModelFile(readFileSync(path));
  const file = await openArrayFile(path);
  const reads = [
    ...[...file.texts.values()].map((text) => text.read()),
    // An array may rightly be vast. Its last value then stands for it.
    ...[...file.variables.values()].map(({ shape, read }) =>
      read(shape.reduce((a, b) => a * b, 1) > 1e4 ? shape.map((size) => size - 1) : []),
    ),
  ];
  const failures = (await Promise.allSettled(reads)).filter((read) => read.status === 'rejected');
  file.close();
  const worst = failures.find(({ reason }) => !(reason instanceof PhysicsNemoError)) ?? failures[0];
  if (worst) throw worst.reason;
}

const [untyped, refused] = [[] as string[], {}];
for (const sample of samples) {
  await readEverything(sample);
  const files = statSync(sample).isFile()
    ? [sample]
    : readdirSync(sample, { recursive: true, encoding: 'utf8' })
        .map((name) => join(sample, name))
        .filter((path) => statSync(path).isFile())
        .sort();
  const documents = files.filter((path) => /(\.zarray|zarr\.json)$/.test(path));
  refused[sample] = 0;
  for (let run = 0; run < runs; run++) {
    const choices = documents.length > 0 && below(2) ? documents : files;
    const path = choices[below(choices.length)];
    const original = readFileSync(path);
    writeFileSync(path, await damage(original, below));
    // So that a crash or a hang names its case.
    writeSync(3, `${path}, run ${run}\n`);
    await readEverything(sample).catch((error) => {
      if (error instanceof PhysicsNemoError) refused[sample]++;
      else untyped.push(`${path}, run ${run}: ${error?.stack ?? error}`);
    });
    writeFileSync(path, original);
  }
}
const megabytes = process.resourceUsage().maxRSS / 1024;
console.log(JSON.stringify({ untyped: untyped.slice(0, 5), refused, megabytes }));
