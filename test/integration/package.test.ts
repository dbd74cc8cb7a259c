import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { currentNode } from '../peers/locations.js';
import { ROOT, scratchFolder } from '../support/files.js';
import { attempt, run } from '../support/processes.js';
import { writeWeather } from '../support/weather.js';

const scratch = scratchFolder();
const INSTALL_TIME = 600_000;

function install(name, source, { env = {}, flags = [] } = {}) {
  const cwd = scratch(name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{}');
  run('npm', ['install', '--prefer-offline', '--no-audit', ...flags, source], {
    cwd,
    env: { ...process.env, ...env },
  });
  return cwd;
}

const command = (cwd, ...args) =>
  attempt(join(cwd, 'node_modules/.bin/physics-nemo'), args, { cwd });

/** Uses both entry points, and every dependency that is ESM only. */
const program = (load) => `(async () => {
  const { init, Linear, SFMLoss } = ${load}('@org/physics-nemo-ts');
  const { downscale, loadModel, saveModel } = ${load}('@org/physics-nemo-ts/node');
  const { backend } = await init();
  await saveModel(new Linear({ inFeatures: 1, outFeatures: 1 }), 'a.mdlus', { format: 'mdlus-tar' });
  await downscale({ dir: '${load.replace(' ', '-')}' + process.pid, data: '../weather.nc', steps: 1, modelChannels: 8 });
  console.log(backend, new SFMLoss().options.sigmaData, (await loadModel('a.mdlus')) instanceof Linear);
})()`;

function expectWorking(cwd, node = process.execPath) {
  for (const load of ['require', 'await import']) {
    expect(attempt(node, ['-e', program(load)], { cwd })).toEqual({
      status: 0,
      stdout: 'native 0.5 true\n',
      stderr: '',
    });
  }
  expect(command(cwd, 'info').stdout).toMatch(/^backend +native/);
}

beforeAll(() => writeWeather(scratch('weather.nc')));

let tarball;
beforeAll(() => {
  const flags = ['--ignore-scripts', '--json', '--pack-destination', scratch()];
  const [{ filename, files }] = JSON.parse(run('npm', ['pack', ...flags], { cwd: ROOT }));
  tarball = { path: scratch(filename), files: files.map(({ path }) => path) };
});

describe('the tarball', () => {
  test('holds only what users need', () => {
    expect(tarball.files.filter((path) => !path.startsWith('dist/')).sort()).toEqual([
      'LICENSE',
      'NOTICE',
      'README.md',
      `build/${process.platform}-${process.arch}.node`,
      'build/wasm.js',
      'package.json',
    ]);
    const needed = /^dist\/((index|node|.+-[\w-]{8})\.(c?js|d\.c?ts)|(cli|reader)\.js)$/;
    expect(tarball.files.filter((path) => path.startsWith('dist/') && !needed.test(path))).toEqual(
      [],
    );
  });

  test.each([
    ['publint', ['run', '--strict'], /All good/],
    ['attw', [], /No problems found/],
  ])('passes %s', (tool, args, verdict) =>
    expect(run(join(ROOT, 'node_modules/.bin', tool), [...args, tarball.path])).toMatch(verdict),
  );
});

describe('the packed library', () => {
  let cwd;
  beforeAll(() => {
    cwd = install('from-pack', tarball.path, { flags: ['--ignore-scripts'] });
  }, INSTALL_TIME);

  test('works in an empty folder, with no install script', () => expectWorking(cwd));

  test('works on the current Node', () => expectWorking(cwd, currentNode()));

  test.each([
    ['webgpu', 'npm install @tensorflow/tfjs-backend-webgpu webgpu'],
    ['tensorflow', 'npm install @tensorflow/tfjs-node-gpu'],
  ])('says what to install for %s', (backend, remedy) =>
    expect(command(cwd, 'info', '--backend', backend)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(remedy),
    }),
  );

  test('bundles for a browser without its optional peers', async () => {
    const stdin = { contents: "export { init } from '@org/physics-nemo-ts';", resolveDir: cwd };
    const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', write: false });
    expect(outputFiles[0].text).toContain('import("@tensorflow/tfjs-backend-webgpu")');
  });

  test('has types for import and require', () => {
    const source = `import { SongUNet } from '@org/physics-nemo-ts';
      import { loadModel } from '@org/physics-nemo-ts/node';
      export const net: Promise<SongUNet> = loadModel<SongUNet>('a');
      // @ts-expect-error
      new SongUNet({ imgResolution: 'large' });`;
    for (const name of ['use.mts', 'use.cts']) writeFileSync(join(cwd, name), source);
    const flags = [
      '--strict',
      '--noEmit',
      '--skipLibCheck',
      '--module',
      'node16',
      'use.mts',
      'use.cts',
    ];
    expect(attempt(join(ROOT, 'node_modules/.bin/tsc'), flags, { cwd })).toMatchObject({
      status: 0,
      stdout: '',
    });
  });

  test('without its addon uses wasm-simd with a notice, unless native is asked for', () => {
    rmSync(
      join(cwd, `node_modules/@org/physics-nemo-ts/build/${process.platform}-${process.arch}.node`),
    );
    expect(command(cwd, 'info')).toMatchObject({
      stdout: expect.stringMatching(/^backend +wasm-simd/),
      stderr: expect.stringMatching(/^physics-nemo: .*were not built.*Using "wasm-simd".*\n$/),
    });
    expect(command(cwd, 'info', '--backend', 'native')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/Install g\+\+/),
    });
    for (const node of [process.execPath, currentNode()]) {
      expect(run(node, ['-e', program('require')], { cwd })).toBe('wasm-simd 0.5 true\n');
    }
  });
});

describe('from a git URL', () => {
  const url = `git+${pathToFileURL(scratch('repository'))}`;
  beforeAll(() => {
    const files = run('git', ['ls-files', '--cached', '--others', '--exclude-standard'], {
      cwd: ROOT,
    });
    for (const file of files.trim().split('\n'))
      cpSync(join(ROOT, file), scratch('repository', file));
    const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com'];
    for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'Test']])
      run('git', args, { cwd: scratch('repository') });
  });

  // One install only, since npm builds twice for each. `npm ci` has built the addon for the tests above.
  test(
    'it builds itself, even with no compiler',
    () => {
      const cwd = install('no-compiler', url, { env: { CXX: 'no-such-compiler' } });
      expect(command(cwd, 'info').stdout).toMatch(/^backend +wasm-simd/);
    },
    INSTALL_TIME,
  );
});

test('the lock file names no registry', () => {
  expect(readFileSync(join(ROOT, 'package-lock.json'), 'utf8')).not.toMatch(/"resolved"/);
});
