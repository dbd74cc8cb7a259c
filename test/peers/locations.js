// Where the tests and benchmarks find what npm does not install.
import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));
const cached = (name) => join(homedir(), '.cache/physics-nemo-ts', name);

function found(paths, remedy) {
  const path = paths.find(existsSync);
  if (path) return path;
  throw new Error(`Found none of ${paths.join(', ')}: ${remedy}.`);
}

/** The peers' interpreter, and an environment in which it finds stand_ins.py. */
export function peerPython() {
  const venv = process.env.PEERS_VENV ?? cached('peers');
  const python = found([join(venv, 'bin/python')], 'run test/peers/install.sh');
  return { python, env: { ...process.env, PYTHONPATH: here, PYTHONDONTWRITEBYTECODE: '1' } };
}

const inNodePeers = (path) =>
  found([join(process.env.PEERS_NODE ?? cached('node'), path)], 'run test/peers/install-node.sh');

/** The newest release of Node. */
export const currentNode = () => inNodePeers('current/node_modules/node/bin/node');

/** An environment in which Node finds `@tensorflow/tfjs-node`. */
export function withTensorflow() {
  const folders = [inNodePeers('node_modules'), join(here, '../../node_modules')];
  return { ...process.env, NODE_PATH: folders.join(delimiter) };
}

export function chromiumPath() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium'));
  return process.env.CHROMIUM ?? found(onPath, 'install Chromium, or set CHROMIUM');
}

/** An environment in which WebGPU in Node runs on Chromium's software device. */
export function withSoftwareGpu() {
  const beside = dirname(realpathSync(chromiumPath()));
  const drivers = [beside, join(beside, '../lib/chromium')].map((folder) =>
    join(folder, 'vk_swiftshader_icd.json'),
  );
  const driver = found(drivers, 'install Chromium');
  // Vulkan's loader lies there too.
  return { ...process.env, VK_ICD_FILENAMES: driver, LD_LIBRARY_PATH: dirname(driver) };
}
