import { availableParallelism } from 'node:os';

// Jest's workers fill the cores, so more threads in them or their children only wait for each other.
process.env.PHYSICS_NEMO_THREADS ??= '1';
process.env.OMP_NUM_THREADS ??= '1';

const shared = {
  testEnvironment: './test/support/environment.js',
  setupFilesAfterEnv: ['./test/support/setup.ts'],
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: {
    '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }],
  },
  roots: ['<rootDir>/test'],
};

export default {
  testTimeout: 300_000,
  // By default Jest leaves a core free, which on two is half of them.
  maxWorkers: Math.min(4, availableParallelism()),
  testSequencer: './test/support/sequencer.js',
  projects: [
    { ...shared, displayName: 'unit', testPathIgnorePatterns: ['/test/integration/'] },
    // These need the build, ../shared, Chromium or the Python peers.
    { ...shared, displayName: 'integration', roots: ['<rootDir>/test/integration'] },
  ],
};
