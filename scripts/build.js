// Builds the addon, the WebAssembly and the JavaScript side by side. With --if-stale it skips those
// that are newer than all sources, because npm prepares a git dependency twice.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const BUILDS = {
  [`build/${process.platform}-${process.arch}.node`]: './build-native.js',
  'build/wasm.js': './build-wasm.js',
  'dist/index.d.ts': 'tsup/dist/cli-default.js',
};

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`);
const sources = [
  ...['src', 'scripts'].flatMap(filesIn),
  ...['package.json', 'tsconfig.json', 'tsup.config.ts'],
];
const freshAfter = process.argv.includes('--if-stale')
  ? Math.max(...sources.map(changedAt))
  : Infinity;

const run = (script) =>
  spawn(process.execPath, [fileURLToPath(import.meta.resolve(script))], { stdio: 'inherit' });
const builds = Object.entries(BUILDS)
  .filter(([output]) => changedAt(output) <= freshAfter)
  .map(([, script]) => once(run(script), 'exit'));
if ((await Promise.all(builds)).some(([code]) => code !== 0)) process.exitCode = 1;
