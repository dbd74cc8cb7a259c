// Compiles the kernels to WebAssembly SIMD, into build/wasm.js. The compiler comes from npm, and is
// itself WebAssembly, so this needs no toolchain.
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { runClang } from '@yowasp/clang';

const root = new URL('../', import.meta.url);

const COMPILE = [
  ...['-std=c++17', '-O2', '-ffreestanding', '-fno-exceptions'],
  ...['-msimd128', '-mbulk-memory', '-matomics'],
  ...['-Wall', '-Wextra', '-Wshadow', '-Werror'],
];
const LINK = [
  '--no-entry',
  '--strip-all',
  '--import-memory',
  `--max-memory=${2 ** 31}`,
  '--export=__stack_pointer',
  '--export=__heap_base',
];

async function sourcesIn(name) {
  const folder = new URL(`src/backend/${name}/`, root);
  const names = (await readdir(folder)).filter((file) => /\.(h|cpp)$/.test(file));
  const read = async (file) => [file, await readFile(new URL(file, folder), 'utf8')];
  return Object.fromEntries(await Promise.all(names.map(read)));
}

const print = (bytes) => bytes && process.stderr.write(bytes);
const clang = (args, files) =>
  runClang(['clang++', ...args, '-o', 'out'], files, { stdout: print, stderr: print }).catch(() =>
    process.exit(1),
  );

// The compiler reports on loading itself.
console.log = () => {};

// In one folder, since its file system does not know "..".
const sources = { ...(await sourcesIn('kernels')), ...(await sourcesIn('wasm')) };
const { out: object } = await clang([...COMPILE, '-c', 'module.cpp'], sources);

let text = '';
for (const [name, flags] of Object.entries({
  shared: [...LINK, '--shared-memory'],
  unshared: LINK,
})) {
  const { out } = await clang(['-nostdlib', `-Wl,${flags.join(',')}`, 'module.o'], {
    'module.o': object,
  });
  text += `export const ${name} = '${Buffer.from(out).toString('base64')}';\n`;
}
const target = new URL('build/wasm.js', root);
await mkdir(new URL('build', root), { recursive: true });
await writeFile(new URL('build/wasm.partial', root), text);
await rename(new URL('build/wasm.partial', root), target);
