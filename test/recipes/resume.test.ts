import * as fs from 'node:fs';
import { downscale, forecast } from '../../src/node.js';
import { RunFolder } from '../../src/recipes/run-folder.js';
import { withRunLock } from '../../src/recipes/run-lock.js';
import { scratchFolder } from '../support/files.js';
import { QUICK, temperature, writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const hold = (dir, work = async () => fs.readdirSync(dir)) => withRunLock(new RunFolder(dir), work);

test.each([
  ['downscale', downscale, QUICK],
  ['forecast', forecast, { steps: 12, width: 8, depth: 1 }],
])(
  '%s refuses to go on with data that has changed',
  async (name, recipe: typeof forecast, settings) => {
    const [data, controller] = [scratch(`${name}.nc`), new AbortController()];
    const options = { dir: scratch(name), data, ...settings };
    await writeWeather(data);
    const onProgress = ({ phase }) => phase === 'train' && controller.abort(new Error('stop'));
    const stopped = recipe.train({ ...options, onProgress, signal: controller.signal });
    await expect(stopped).rejects.toThrow('stop');
    const t2m = (hour, lat, lon) => temperature(hour, lat, lon) + Number(hour === 7);
    await writeWeather(data, { fields: { t2m } });
    await expect(recipe.train(options)).rejects.toThrow(/The data has changed/);
  },
);

test('a second call is refused while the first runs, unless it writes elsewhere', async () => {
  const dir = scratch('busy');
  await hold(dir, async () => {
    for (const step of [downscale, downscale.train, downscale.generate, downscale.score]) {
      await expect(step({ dir })).rejects.toThrow(`another call in this process (${process.pid})`);
    }
    await expect(downscale.generate({ dir, output: `${dir}/a.nc` })).rejects.toThrow(/in use/);
    await expect(downscale.generate({ dir, output: `${dir}.nc` })).rejects.toThrow(/"train" step/);
    return [];
  });
});

test('a refused setting leaves no folder', async () => {
  await expect(downscale({ dir: scratch('new/run'), steps: -1 })).rejects.toThrow(/steps must/);
  expect(fs.existsSync(scratch('new'))).toBe(false);
});

test("another host's lock holds until its heartbeat stops", async () => {
  const [dir, lock] = [scratch('shared'), scratch('shared/.lock-7-1-ab-cd@node2')];
  fs.mkdirSync(dir);
  fs.writeFileSync(lock, '');
  await expect(hold(dir)).rejects.toThrow(/in use by process 7 on node2/);
  fs.utimesSync(lock, new Date(), new Date(Date.now() - 61_000));
  await hold(dir);
  expect(fs.readdirSync(dir)).toEqual([]);
});

test('a lock whose process id was used again is void, and only our partial files go', async () => {
  const dir = scratch('reused');
  const [lock] = await hold(dir);
  fs.mkdirSync(`${dir}/checkpoints/encoder`, { recursive: true });
  const left = ['a.nc.12-0123abcd.partial', 'checkpoints/encoder/b.12-0123abcd.partial'];
  // Only Linux tells when a process started.
  if (process.platform === 'linux') left.push(lock.replace(/^(\.lock-\d+)-\d+/, '$1-1'));
  for (const name of [...left, 'mine.partial']) fs.writeFileSync(`${dir}/${name}`, '');
  await hold(dir);
  const names = fs.readdirSync(dir, { recursive: true }).sort();
  expect(names).toEqual(['checkpoints', 'checkpoints/encoder', 'mine.partial']);
});
