import { loadAddon } from '../../src/backend/native/addon.js';
import { BackendError } from '../../src/index.js';

function nativeInstructionSets() {
  try {
    return Object.keys(loadAddon().instructionSets);
  } catch (error) {
    // `npm test` needs no compiler. The integration suites fail if `native` is missing.
    if (error instanceof BackendError) return [];
    throw error;
  }
}

/** The options of `init` for each build of our kernels that can run here. */
export const KERNEL_BUILDS = [
  ...nativeInstructionSets().map((instructionSet) => ({ backend: 'native', instructionSet })),
  { backend: 'wasm-simd' },
];

/** The names of the backends that run our kernels here. */
export const SIMD_BACKENDS = [...new Set(KERNEL_BUILDS.map(({ backend }) => backend))];
