import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { build } from 'esbuild';
import { init, loadModel, Rng } from '../../src/index.js';
import { withPage } from '../support/browser.js';
import { fixture, ROOT } from '../support/files.js';
import { expectClose } from '../support/tensors.js';

const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};

async function bundle(contents, options = {}) {
  const stdin = { contents, resolveDir: ROOT };
  const { outputFiles } = await build({
    stdin,
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
    ...options,
  });
  return outputFiles[0].text;
}

test('a bundle of one loss holds no model and no file format', async () => {
  const text = await bundle("export { SFMLoss } from '@org/physics-nemo-ts';", {
    external: ['@tensorflow/*'],
  });
  expect(text).not.toMatch(/SongUNet|pickle|node:/);
  expect(text.length).toBeLessThan(15_000);
});

test('a bundle of Mlp holds no U-Net, file format or Node module', async () => {
  const text = await bundle("export { Mlp } from '@org/physics-nemo-ts';", {
    external: ['@tensorflow/*'],
  });
  expect(text).toMatch(/spectralNorm/);
  expect(text).not.toMatch(/UNet|pickle|safetensors|fflate|node:/);
});

test.each([
  ['one thread on an ordinary page', {}, 1],
  ['workers on an isolated page', ISOLATION, 3],
])(
  'a browser loads a model from bytes, and gets the gradients of native, with %s',
  async (_, headers, threads) => {
    const script = await bundle(`import * as tf from '@tensorflow/tfjs-core';
    import { init, loadModel, Rng } from '@org/physics-nemo-ts';
    globalThis.main = async (bytes) => {
      const { backend, threads } = await init({ threads: 3 });
      const net = await loadModel(Uint8Array.from(bytes));
      await new Promise((resolve) => setTimeout(resolve, 500)); // for the workers to start
      const gradient = tf.grad((x) => net.forward(x, tf.ones([1])))(new Rng(1).normal([4, 3, 48, 48]));
      return { backend, threads, values: [...(await gradient.data())] };
    };`);
    const bytes = readFileSync(fixture('parity/models/song_unet_ncsnpp/model.mdlus'));
    await init({ backend: 'native' });
    const net = await loadModel(bytes);
    const expected = tf.grad((x) => net.forward(x, tf.ones([1])))(
      new Rng(1).normal([4, 3, 48, 48]),
    );

    await withPage(async (page, errors) => {
      // Answered by the test itself: nothing listens there.
      await page.route('**/*', (route) =>
        route.fulfill({ headers, contentType: 'text/html', body: '<p></p>' }),
      );
      await page.goto('http://localhost/');
      await page.addScriptTag({ content: script, type: 'module' });
      await page.waitForFunction(() => globalThis.main);
      const { values, ...info } = await page.evaluate((file) => globalThis.main(file), [...bytes]);
      expect([info, errors, page.workers().length]).toEqual([
        { backend: 'wasm-simd', threads },
        [],
        threads - 1,
      ]);
      expectClose(values, expected.dataSync(), 1e-3);
    });
  },
);
