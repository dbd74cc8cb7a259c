// Bundles the page, and serves it on this machine. Usage: npm run demo -- [port]
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const { outputFiles } = await build({
  entryPoints: [here('page.js'), here('worker.js'), here('style.css')],
  bundle: true,
  format: 'esm',
  outdir: 'unwritten',
  write: false,
  keepNames: true, // error messages name classes
});
const [page, worker, style] = outputFiles.map((file) => file.contents);
const FILES = new Map([
  ['/', ['text/html', await readFile(here('index.html'))]],
  ['/page.js', ['text/javascript', page]],
  ['/worker.js', ['text/javascript', worker]],
  ['/style.css', ['text/css', style]],
]);

const server = createServer((request, response) => {
  const [type, body] = FILES.get(request.url.split('?')[0]) ?? [];
  if (!body) return response.writeHead(404).end();
  response.writeHead(200, {
    'Content-Type': `${type}; charset=utf-8`,
    // These two let the page share memory, which wasm-simd needs for its threads.
    'Cross-Origin-Opener-Policy': 'same-origin',
    'Cross-Origin-Embedder-Policy': 'require-corp',
  });
  response.end(body);
});
server.on('error', (error) => {
  console.error(`${error.message}. Name another port: npm run demo -- 8081`);
  process.exitCode = 1;
});
server.listen(Number(process.argv[2] ?? 8080), '127.0.0.1', () =>
  console.log(`The demo is at http://127.0.0.1:${server.address().port}/`),
);
