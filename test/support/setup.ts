import fc from 'fast-check';
import { init } from '../../src/backend/init.js';

fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: 25 });

beforeAll(async () => {
  await init({ backend: 'cpu' }); // which some tests switch to
  await init();
});
