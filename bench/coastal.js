// Measures each physics term of the coastal model, by adding one after another.
// Usage: npm run bench:coastal -- TERRAIN DIR [steps]
import { execFile } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));
const [data, folder, steps = '300'] = process.argv.slice(2);
const NONE = {
  constrainedNoise: false,
  cflSchedule: false,
  physicsWeight: 0,
  guidanceSteps: 0,
  conserveMass: false,
};
const WAVES = { ...NONE, constrainedNoise: true };
const CFL = { ...WAVES, cflSchedule: true };

/** Two queues, each for one core. Rows that name the same run only generate again. */
const QUEUES = [
  [
    ['none', 'none', NONE],
    ['constrainedNoise', 'waves', WAVES],
    ['with cflSchedule, untrained', 'untrained', { ...CFL, steps: 1 }],
    ['with cflSchedule and physicsWeight', 'loss', { ...CFL, physicsWeight: 20 }],
  ],
  [
    ['with cflSchedule', 'cfl', CFL],
    ['and guidanceSteps', 'cfl', { ...CFL, guidanceSteps: 8 }],
    ['and conserveMass', 'cfl', { ...CFL, guidanceSteps: 8, conserveMass: true }],
  ],
];

async function measure([terms, name, settings]) {
  const [dir, storms] = [join(folder, name), join(folder, 'storms')];
  if (existsSync(storms)) cpSync(storms, join(dir, 'storms'), { recursive: true });
  const words = Object.entries({ data, steps, threads: 1, members: 4, ...settings }).map((pair) =>
    pair.join('='),
  );
  await promisify(execFile)(process.execPath, [CLI, 'coastal', 'run', '--dir', dir, ...words]);
  if (!existsSync(storms)) cpSync(join(dir, 'storms'), storms, { recursive: true });
  const { iou, crps, residual, validation } = JSON.parse(
    readFileSync(join(dir, 'scores.json'), 'utf8'),
  );
  const rounded = (value) => Number(value.toPrecision(3));
  return {
    terms,
    iou: rounded(iou),
    crps: rounded(crps),
    residual: rounded(residual),
    approved: validation.approved,
  };
}

async function inTurn(queue) {
  const rows = [];
  for (const row of queue) rows.push(await measure(row));
  return rows;
}

console.table((await Promise.all(QUEUES.map(inTurn))).flat());
