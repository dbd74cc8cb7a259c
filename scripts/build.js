// Builds the addon, the WebAssembly and the JavaScript side by side.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

const scripts = ['./build-native.js', './build-wasm.js', 'tsup/dist/cli-default.js'];
const builds = scripts.map((script) =>
  once(
    spawn(process.execPath, [fileURLToPath(import.meta.resolve(script))], { stdio: 'inherit' }),
    'exit',
  ),
);
if ((await Promise.all(builds)).some(([code]) => code !== 0)) process.exitCode = 1;
