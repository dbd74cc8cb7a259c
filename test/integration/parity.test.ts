import { init } from '../../src/index.js';
import { shared } from '../support/files.js';
import { testParity } from '../support/parity.js';

const BUILT = /^(song_unet|legacy_song_unet|conv2d_serializable|sfm_|linear)/;

describe.each(['native', 'cpu'])('on %s', (backend) => {
  beforeAll(() => init({ backend }));
  testParity(shared('parity'), BUILT);
});
