// Compiles the kernels into build/<platform>-<arch>.node.
// Without a working compiler it says so and succeeds, unless --strict is given (which also makes
// warnings errors). CXX names the compiler.
import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import headers from 'node-api-headers';

const root = fileURLToPath(new URL('..', import.meta.url));
const strict = process.argv.includes('--strict');
const run = promisify(execFile);

const FLAGS = ['-std=c++17', '-O2', '-fPIC', '-fvisibility=hidden', '-Wall', '-Wextra', '-Wshadow'];
const KERNEL_FLAGS = [
  '-O3',
  '-ffreestanding',
  '-fno-exceptions',
  '-fno-math-errno',
  '-ffp-contract=fast',
];
const INSTRUCTION_SETS = {
  baseline: [],
  ...(process.arch === 'x64' && {
    avx2: ['-mavx2', '-mfma'],
    avx512: ['-mavx512f', '-mavx512dq', '-mfma'],
  }),
};

async function findCompiler() {
  const candidates = process.env.CXX ? [process.env.CXX] : ['c++', 'g++', 'clang++'];
  for (const name of candidates) {
    if (await run(name, ['--version']).catch(() => false)) return name;
  }
  throw new Error(`no C++ compiler was found (tried ${candidates.join(', ')})`);
}

async function build(compiler, folder) {
  const compile = async (name, args) => {
    const output = join(folder, name);
    const flags = [...FLAGS, ...(strict ? ['-Werror'] : []), ...args, '-o', output];
    process.stderr.write((await run(compiler, flags, { cwd: root })).stderr);
    return output;
  };
  const objects = await Promise.all([
    compile('addon.o', ['-c', 'src/backend/native/addon.cpp', '-isystem', headers.include_dir]),
    ...Object.entries(INSTRUCTION_SETS).map(([name, flags]) =>
      compile(`${name}.o`, [
        ...['-c', 'src/backend/kernels/table.cpp', `-DKERNEL_TABLE=kernels_${name}`],
        ...KERNEL_FLAGS,
        ...flags,
      ]),
    ),
  ]);
  const link = process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : ['-pthread'];
  const addon = await compile('addon.node', ['-shared', ...objects, ...link]);
  await rename(addon, join(root, 'build', `${process.platform}-${process.arch}.node`));
}

await mkdir(join(root, 'build'), { recursive: true });
const folder = await mkdtemp(join(root, 'build', 'objects-'));
try {
  await build(await findCompiler(), folder);
} catch (error) {
  console.error(`physics-nemo: the native kernels were not built: ${error.message}`);
  if (strict) process.exitCode = 1;
  else console.error('physics-nemo: the slower "wasm-simd" backend will be used.');
} finally {
  await rm(folder, { recursive: true, force: true });
}
