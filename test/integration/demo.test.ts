import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { SOFTWARE_GPU, withPage } from '../support/browser.js';
import { ROOT, scratchFolder, shared } from '../support/files.js';

const scratch = scratchFolder();
const PATIENCE = { timeout: 200_000 };
let [server, address] = [];

beforeAll(async () => {
  server = spawn(process.execPath, [join(ROOT, 'examples/browser/serve.js'), '0']);
  [address] = /http\S+/.exec(String(await once(server.stdout, 'data')));
});
afterAll(() => server.kill());

const shows = (page, id, text) => page.locator(`#${id}`, { hasText: text }).waitFor(PATIENCE);
const pictures = (page) =>
  page.$$eval('canvas', (canvases) => canvases.map((canvas) => canvas.toDataURL()));
const look = (page, name) =>
  page.screenshot({ path: join(ROOT, 'runs/screenshots', name), fullPage: true });

async function drop(page, name, bytes) {
  const dataTransfer = await page.evaluateHandle(
    ([fileName, content]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(content)], fileName));
      return transfer;
    },
    [name, [...bytes]],
  );
  await page.dispatchEvent('body', 'drop', { dataTransfer });
}

/** The two errors, once the picture of the last step is up. */
async function scores(page) {
  await shows(page, 'score', 'CRPS');
  return (await page.textContent('#score')).match(/\d\.\d+/g).map(Number);
}

test('it trains, beats its input, and a dropped copy of its model scores the same on WebGPU', async () => {
  const trained = await withPage(async (page, errors) => {
    await page.setViewportSize({ width: 1280, height: 800 });
    await page.goto(`${address}?steps=300`);
    await shows(page, 'backend', 'wasm-simd');
    await page.click('#train');
    await shows(page, 'status', 'Trained for 300 steps');
    const [ensemble, coarse] = await scores(page);
    expect(ensemble).toBeLessThan(0.6 * coarse);
    expect(new Set(await pictures(page)).size).toBe(6);
    await look(page, 'desktop.png');

    await page.setViewportSize({ width: 375, height: 700 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
    await look(page, 'phone.png');

    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#save')]);
    await download.saveAs(scratch('saved.mdlus'));
    expect(errors).toEqual([]);
    return ensemble;
  });

  await withPage(async (page, errors) => {
    await page.goto(`${address}?backend=webgpu`);
    await shows(page, 'backend', /^webgpu \(.*swiftshader/i);
    await drop(page, 'saved.mdlus', readFileSync(scratch('saved.mdlus')));
    expect((await scores(page))[0]).toBeCloseTo(trained, 2);
    expect(errors).toEqual([]);
  }, SOFTWARE_GPU);
}, 400_000);

test('it stops, explains a wrong file as text, and goes on', () =>
  withPage(async (page, errors) => {
    await page.goto(`${address}?steps=100000`);
    // A software GPU is slower than the CPU kernels, so only asking for it gets it.
    await shows(page, 'backend', 'wasm-simd');
    await page.click('#train');
    await shows(page, 'status', /^Step/);
    await page.click('#stop');
    await shows(page, 'status', 'Stopped.');

    const model = (name) => readFileSync(shared('parity/models', name, 'model.mdlus'));
    await drop(page, 'notes.mdlus', Buffer.from('not a model'));
    await shows(page, 'error', 'Cannot read the model');
    await drop(page, 'unet.mdlus', model('song_unet_skip'));
    await shows(page, 'error', 'but got SongUNet.');
    for (const name of ['sfm_precond_sr_x_low', 'edm_precond_super_resolution']) {
      await drop(page, `<i>${name}</i>`, model(name));
      await shows(page, 'status', `Sampled with <i>${name}</i>.`);
    }
    expect([errors, await page.isHidden('#error')]).toEqual([[], true]);
  }, SOFTWARE_GPU));

test('a backend that cannot start says why', () =>
  withPage(async (page) => {
    await page.goto(`${address}?backend=tensorflow`);
    await shows(page, 'error', 'it runs only in Node');
    expect(await page.isDisabled('#train')).toBe(true);
  }));
