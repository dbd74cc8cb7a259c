import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { currentNode, withSoftwareGpu, withTensorflow } from '../peers/locations.js';
import { ROOT, scratchFolder } from '../support/files.js';
import { attempt, CLI, run } from '../support/processes.js';
import { expectClose } from '../support/tensors.js';
import { writeWeather } from '../support/weather.js';

const scratch = scratchFolder();

const script = (body, env, node = process.execPath) =>
  attempt(
    node,
    [
      '--input-type=module',
      '-e',
      `import * as tf from '@tensorflow/tfjs';
      import { init } from '@org/physics-nemo-ts';
      ${body}`,
    ],
    { cwd: ROOT, env },
  );

/** We have no GPU. This stands the CPU binding in for the CUDA package, and says if it has one. */
function withCudaPackage(hasGpu) {
  const folder = scratch(`cuda-${hasGpu}`);
  mkdirSync(`${folder}/@tensorflow/tfjs-node-gpu`, { recursive: true });
  writeFileSync(
    `${folder}/@tensorflow/tfjs-node-gpu/index.js`,
    `require('@tensorflow/tfjs-node').backend().isUsingGpuDevice = ${hasGpu};`,
  );
  const env = withTensorflow();
  return { ...env, NODE_PATH: folder + delimiter + env.NODE_PATH };
}

describe('init()', () => {
  const CHOICE =
    'const { backend, device } = await init(); console.log(backend, tf.getBackend(), device)';

  test('picks CUDA when it is installed and has a GPU', () =>
    expect(script(CHOICE, withCudaPackage(true)).stdout).toBe('tensorflow tensorflow CUDA\n'));

  test('says why it passes over CUDA without a GPU', () =>
    expect(script(CHOICE, withCudaPackage(false))).toMatchObject({
      stdout: 'native native undefined\n',
      stderr: expect.stringMatching(/tfjs-node-gpu finds no GPU.*Using "native"/),
    }));

  test('prefers native to libtensorflow on a CPU, and to WebGPU in Node', () =>
    expect(
      script(CHOICE, { ...withSoftwareGpu(), NODE_PATH: withTensorflow().NODE_PATH }),
    ).toMatchObject({
      stdout: 'native native undefined\n',
      stderr: '',
    }));
});

test('what tfjs-node needs of older Node is there on the current one', () => {
  const body = `await init({ backend: 'tensorflow' });
    console.log(tf.topk(tf.concat([[1, 3], [2]])).values.arraySync())`;
  expect(script(body, withTensorflow(), currentNode()).stdout).toBe('[ 3 ]\n');
});

describe('on webgpu, the next read reports', () => {
  const failing = (sabotage) =>
    script(
      `await init({ backend: 'webgpu' });
      const { device } = tf.backend();
      ${sabotage}
      await tf.sin(tf.zeros([9])).data().catch((error) => console.log(String(error)));`,
      withSoftwareGpu(),
    ).stdout;

  test('a shader that does not compile', () =>
    expect(
      failing(`const compile = device.createShaderModule.bind(device);
        device.createShaderModule = ({ code }) => compile({ code: code + ' oops' });`),
    ).toMatch(/^BackendError: WebGPU could not do its work: .*WGSL/));

  test('a tensor that is too large', () =>
    expect(failing('tf.fill([device.limits.maxBufferSize / 4 + 1], 1);')).toMatch(
      /^BackendError: .*exceeds the max buffer size/,
    ));

  test('a lost device', () =>
    expect(failing('device.destroy(); await device.lost;')).toMatch(
      /^BackendError: The GPU was lost/,
    ));
});

test('the recipe gives the same scores on every backend', async () => {
  await writeWeather(scratch('weather.nc'), { times: 10, lats: [3, 2, 1, 0], lons: [0, 1, 2, 3] });
  const environments = {
    native: process.env,
    tensorflow: withTensorflow(),
    webgpu: withSoftwareGpu(),
  };
  const [native, ...others] = Object.entries(environments).map(([backend, env]) => {
    const flags = [
      '--dir',
      scratch(backend),
      '--data',
      scratch('weather.nc'),
      '--backend',
      backend,
    ];
    const settings = [
      'steps=2',
      'members=2',
      'factor=2',
      'modelChannels=8',
      'channelMult=1',
      'samplingSteps=2',
    ];
    run(process.execPath, [CLI, 'downscale', 'run', ...flags, ...settings], { env });
    return JSON.parse(readFileSync(scratch(backend, 'scores.json'), 'utf8')).variables.t2m;
  });
  for (const scores of others)
    expectClose([scores.crps, scores.rmse], [native.crps, native.rmse], 1e-3);
}, 300_000);
