// The last rank fails while the others wait for it. Its clean-up must not hide why.
import { DistributedManager } from '@org/physics-nemo-ts/node';
import { manager, rank, worldSize } from './setup.js';

try {
  if (rank === worldSize - 1) throw new Error('the first error');
  manager.group().barrier();
} finally {
  DistributedManager.cleanup();
}
