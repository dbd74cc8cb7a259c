import { fixture } from './support/files.js';
import { testParity } from './support/parity.js';

testParity(fixture('parity'));
