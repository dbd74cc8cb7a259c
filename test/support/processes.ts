import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { peerPython } from '../peers/locations.js';
import { ROOT } from './files.js';

export function attempt(command, args, options = {}) {
  const { status, stdout, stderr, error } = spawnSync(command, args, {
    encoding: 'utf8',
    ...options,
  });
  if (error) throw error;
  return { status, stdout, stderr };
}

/** The standard output of a command that must succeed. */
export function run(command, args, options = {}) {
  const { status, stdout, stderr } = attempt(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`);
  return stdout;
}

export const CLI = join(ROOT, 'dist/cli.js');
export const cli = (...args) => run(process.execPath, [CLI, ...args]);

/** Runs a script of test/peers, and parses the JSON on the last line of its output. */
export function peer(script, ...args) {
  const { python, env } = peerPython();
  const output = run(python, [join(ROOT, 'test/peers', script), ...args], {
    env,
    maxBuffer: 1 << 28,
  });
  return JSON.parse(output.trim().split('\n').at(-1));
}

/** Makes `folder` a project in which this package and TensorFlow.js can be imported by name. */
export function linkPackage(folder) {
  mkdirSync(join(folder, 'node_modules/@org'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules/@org/physics-nemo-ts'));
  symlinkSync(join(ROOT, 'node_modules/@tensorflow'), join(folder, 'node_modules/@tensorflow'));
}
