// Places to run the suite. Each gives `ask(command, argument)` and `close()`.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { openPage, SOFTWARE_GPU } from '../support/browser.js';
import { ROOT } from '../support/files.js';
import { CHECK_NAMES, commands } from './suite.js';

export function inJest() {
  const known = commands(readFile);
  return { ask: (command, argument) => known[command](argument), close() {} };
}

const bundle = (contents, options) =>
  build({
    stdin: { contents, resolveDir: join(ROOT, 'test/conformance') },
    bundle: true,
    format: 'esm',
    keepNames: true,
    ignoreAnnotations: true, // or package.json's sideEffects would drop the checks
    logLevel: 'error',
    ...options,
  });

export async function inNode({ env, execPath = process.execPath }) {
  // Inside the package, where its kernels can be found.
  const outfile = join(ROOT, 'build/conformance.js');
  await bundle(
    `import { readFile } from 'node:fs/promises';
    import { commands } from './suite.js';
    process.on('message', ([command, argument]) =>
      commands(readFile)[command](argument).then(
        (result) => process.send({ result }),
        (error) => process.send({ error: error.stack }),
      ));`,
    { outfile, platform: 'node', packages: 'external' },
  );
  const child = fork(outfile, { env, execPath, execArgv: [] });
  const died = once(child, 'exit').then((end) => [{ error: `Node ended with ${end}.` }]);
  return {
    async ask(command, argument) {
      child.send([command, argument]);
      const [{ result, error }] = await Promise.race([once(child, 'message'), died]);
      if (error) throw new Error(error);
      return result;
    },
    close: () => child.kill(),
  };
}

export async function inChromium() {
  const { outputFiles } = await bundle(
    `import { commands } from './suite.js';
    globalThis.commands = commands(async (path) => (await fetch('/file?' + encodeURIComponent(path))).bytes());`,
    { write: false },
  );
  const { page, errors, close } = await openPage(SOFTWARE_GPU);
  // Answered by the test itself: nothing listens there.
  await page.route('**/*', (route) => {
    const path = decodeURIComponent(new URL(route.request().url()).search.slice(1));
    return route.fulfill(path ? { path } : { contentType: 'text/html', body: '<p></p>' });
  });
  await page.goto('http://localhost/');
  await page.addScriptTag({ content: outputFiles[0].text, type: 'module' });
  await page.waitForFunction(() => globalThis.commands);
  return {
    async ask(...call) {
      const result = await page.evaluate(([name, x]) => globalThis.commands[name](x), call);
      expect(errors.splice(0)).toEqual([]);
      return result;
    },
    close,
  };
}

/**
 * Defines the suite's tests for one backend in one host.
 *
 * @param cases - a folder of reference cases
 * @param only - keeps the tests whose names match
 */
export function testConformance(open, options, cases, only = /./) {
  let host;
  beforeAll(async () => {
    host = await open();
    expect(await host.ask('start', options)).toMatchObject({ backend: options.backend });
  });
  afterAll(() => host?.close());

  const tests = [
    ...CHECK_NAMES.map((name) => [name, 'check', name]),
    ...['models', 'functions'].flatMap((kind) =>
      readdirSync(join(cases, kind)).map((name) => [
        `${kind}/${name} matches PhysicsNeMo`,
        kind,
        join(cases, kind, name),
      ]),
    ),
  ];
  test.each(tests.filter(([name]) => only.test(name)))('%s', (_, command, argument) =>
    host.ask(command, argument),
  );
}
