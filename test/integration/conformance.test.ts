import { inChromium, inNode, testConformance } from '../conformance/hosts.js';
import { currentNode, withSoftwareGpu, withTensorflow } from '../peers/locations.js';
import { shared } from '../support/files.js';

/** Variants that need no kernel but those of another case. Slow backends run them only with `ALL_CASES=1`. */
const VARIANTS =
  /legacy_|song_unet_(labels|skip|pos_(sinusoidal|zero))|two_heads|v[ep]_precond|precond_condition|sr_x_low|thresholded|mlp_only|real_onehot|clamped|unet_basic|graphcast_(mean_concat_trick|sum )|fno_[13]d/;
const unlessVariant = ({ source }) =>
  new RegExp(process.env.ALL_CASES ? source : `^(?!models/.*(${VARIANTS.source}))(?=${source})`);

/** Every test but that of resuming PhysicsNeMo's training, which checkpoints.test.ts has. */
const BUILT = /^(?!.*checkpoint_training)/;
const REFERENCE_CASES = new RegExp(`${BUILT.source}.*PhysicsNeMo$`);
/** Plain JavaScript takes a minute for the largest four. */
const SMALL_CASES = new RegExp(
  `^(?!models/(fengwu|healpix|pangu|swinrnn))${REFERENCE_CASES.source}`,
);
const JOBS = /^(training|a seed|a model)/;

const plainNode = () => inNode({ env: process.env });
const tensorflowOn = (execPath) => inNode({ env: withTensorflow(), execPath });

describe.each([
  // `npm test` runs the rest of the suite on the first two, at each vector width.
  ['native', 'Node', plainNode, REFERENCE_CASES],
  ['wasm-simd', 'Node', plainNode, REFERENCE_CASES],
  ['cpu', 'Node', plainNode, unlessVariant(process.env.ALL_CASES ? REFERENCE_CASES : SMALL_CASES)],
  ['webgpu', 'Chromium', inChromium, unlessVariant(BUILT)],
  ['webgpu', 'Node', () => inNode({ env: withSoftwareGpu() }), JOBS],
  ['tensorflow', 'Node', () => tensorflowOn(process.execPath), BUILT],
  ['tensorflow', 'the current Node', () => tensorflowOn(currentNode()), JOBS],
])('%s in %s', (backend, _, host, only) =>
  testConformance(host, { backend }, shared('parity'), only),
);
