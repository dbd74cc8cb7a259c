import { defineConfig } from 'tsup';

const library = { index: 'src/index.ts', node: 'src/node.ts' };

export default defineConfig({
  entry: { ...library, cli: 'src/cli/main.ts', reader: 'src/data/dataset/reader-thread.ts' },
  format: ['esm', 'cjs'],
  dts: { entry: library },
  target: 'es2022',
  external: ['#wasm'],
  clean: true,
  silent: true,
  removeNodeProtocol: false,
  // The entry points must share one copy of each class, in CommonJS too.
  splitting: true,
  // Rollup then writes the CommonJS, and keeps import() for dependencies that are ESM only.
  treeshake: { moduleSideEffects: false },
});
