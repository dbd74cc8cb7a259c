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
  testTimeout: 120_000,
  projects: [
    { ...shared, displayName: 'unit', testPathIgnorePatterns: ['/test/integration/'] },
    // These need the build, ../shared, Chromium or the Python peers.
    { ...shared, displayName: 'integration', roots: ['<rootDir>/test/integration'] },
  ],
};
