import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { withPage } from '../support/browser.js';
import { fixture, ROOT, scratchFolder } from '../support/files.js';
import { attempt } from '../support/processes.js';

const scratch = scratchFolder();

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

test('the kernels compile to WebAssembly SIMD with no warning and no imports', () => {
  const folder = join(ROOT, 'src/backend/kernels');
  const files = Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]),
  );
  writeFileSync(scratch('files.json'), JSON.stringify(files));
  const script = `import { readFileSync } from 'node:fs';
    import { runClang } from '@yowasp/clang';
    const flags = '-std=c++17 -O2 -msimd128 -nostdlib -ffreestanding -fno-exceptions -Wall -Wextra -Wshadow -Werror';
    const args = ['clang++', ...flags.split(' '), '-DKERNEL_TABLE=table', '-Wl,--no-entry,--export=table', 'table.cpp', '-o', 'out'];
    const { out } = await runClang(args, JSON.parse(readFileSync(process.argv[1])));
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(out), {});
    console.log('lanes', new Int32Array(exports.memory.buffer, exports.table.value)[0]);`;
  const result = attempt(
    process.execPath,
    ['--input-type=module', '-e', script, scratch('files.json')],
    { cwd: ROOT },
  );
  expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/^lanes 4$/m) });
}, 400_000);

test('a bundle of one loss holds no model and no file format', async () => {
  const text = await bundle("export { SFMLoss } from '@org/physics-nemo-ts';", {
    external: ['@tensorflow/*'],
  });
  expect(text).not.toMatch(/SongUNet|pickle|node:/);
  expect(text.length).toBeLessThan(15_000);
});

test('a browser loads a model from bytes, and differentiates it', async () => {
  const text = await bundle(`import * as tf from '@tensorflow/tfjs-core';
    import { init, loadModel } from '@org/physics-nemo-ts';
    globalThis.main = async (bytes) => {
      const { backend } = await init();
      const net = await loadModel(Uint8Array.from(bytes));
      return [backend, tf.grad((x) => net.forward(x))(tf.ones([1, 5, 2, 3])).shape];
    };`);
  const bytes = [...readFileSync(fixture('parity/models/conv2d_serializable_3x3/model.mdlus'))];
  await withPage(async (page, errors) => {
    await page.addScriptTag({ content: text, type: 'module' });
    await page.waitForFunction(() => globalThis.main);
    expect(await page.evaluate((values) => globalThis.main(values), bytes)).toEqual([
      'cpu',
      [1, 5, 2, 3],
    ]);
    expect(errors).toEqual([]);
  });
});
