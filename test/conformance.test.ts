import { inJest, testConformance } from './conformance/hosts.js';
import { KERNEL_BUILDS } from './support/backends.js';
import { fixture } from './support/files.js';

describe.each(KERNEL_BUILDS)('%j', (build) =>
  testConformance(inJest, { ...build, threads: 3 }, fixture('parity')),
);

describe('cpu', () => testConformance(inJest, { backend: 'cpu' }, fixture('parity'), /^finite/));
