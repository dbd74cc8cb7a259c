// The one suite that every backend passes. It runs inside Jest, in a Node of its own, or in a page.
import * as tf from '@tensorflow/tfjs';
import { init } from '../../src/index.js';
import { CHECKS } from './checks.js';
import './derivatives.js';
import './graphs.js';
import './jobs.js';
import './ops.js';
import './physics.js';
import './weather-ops.js';
import { checkFunction, checkModel } from './parity.js';

export const CHECK_NAMES = [...CHECKS.keys()];

/** What a host can be asked to do. `read` gives the bytes at a path. */
export const commands = (read) => ({
  async start(options) {
    await init({ backend: 'cpu' });
    const info = await init(options);
    // Otherwise small tensors would never reach the GPU.
    if (info.backend === 'webgpu') tf.env().set('WEBGPU_CPU_FORWARD', false);
    return info;
  },
  check: async (name) => void (await CHECKS.get(name)()),
  models: (folder) => checkModel((name) => read(`${folder}/${name}`)),
  functions: (folder) => checkFunction((name) => read(`${folder}/${name}`)),
});
