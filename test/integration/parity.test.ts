import { init } from '../../src/index.js';
import { shared } from '../support/files.js';
import { testParity } from '../support/parity.js';

/** Every case but those of the global weather models, and of resuming PhysicsNeMo's training. */
const BUILT =
  /^(?!.*(fno|dlwp|fengwu|graphcast|healpix|pangu|swinrnn|geometric|checkpoint_training))/;

describe.each(['native', 'wasm-simd', 'cpu'])('on %s', (backend) => {
  beforeAll(() => init({ backend }));
  testParity(shared('parity'), BUILT);
});
