import fc from 'fast-check';
import { init } from '../../src/backend/init.js';
import { SIMD_BACKENDS } from './backends.js';

fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: 25 });

beforeAll(async () => {
  await init({ backend: 'cpu' }); // which some tests switch to
  await init({ backend: SIMD_BACKENDS[0] });
});
