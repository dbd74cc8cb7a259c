import { inChromium, inNode, testConformance } from '../conformance/hosts.js';
import { currentNode, withSoftwareGpu, withTensorflow } from '../peers/locations.js';
import { shared } from '../support/files.js';

/** Every test but that of resuming PhysicsNeMo's training. */
const BUILT = /^(?!.*checkpoint_training)/;
const REFERENCE_CASES = new RegExp(`${BUILT.source}.*PhysicsNeMo$`);
const JOBS = /^(training|a seed|a model)/;

const plainNode = () => inNode({ env: process.env });
const tensorflowOn = (execPath) => inNode({ env: withTensorflow(), execPath });

describe.each([
  // `npm test` runs the rest of the suite on the first two, at each vector width.
  ['native', 'Node', plainNode, REFERENCE_CASES],
  ['wasm-simd', 'Node', plainNode, REFERENCE_CASES],
  ['cpu', 'Node', plainNode, REFERENCE_CASES],
  ['webgpu', 'Chromium', inChromium, BUILT],
  ['webgpu', 'Node', () => inNode({ env: withSoftwareGpu() }), JOBS],
  ['tensorflow', 'Node', () => tensorflowOn(process.execPath), BUILT],
  ['tensorflow', 'the current Node', () => tensorflowOn(currentNode()), JOBS],
])('%s in %s', (backend, _, host, only) =>
  testConformance(host, { backend }, shared('parity'), only),
);
