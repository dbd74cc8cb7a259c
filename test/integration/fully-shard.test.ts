import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from '../support/files.js';
import { onRanks } from '../support/mpi.js';

const scratch = scratchFolder();

test.each([2, 3, 4])('fully sharded models on %d ranks agree with one process', (ranks) =>
  expect(onRanks(ranks, 'fully-shard.js', [scratch(`ranks${ranks}`)])).toContain(
    `checked on ${ranks}`,
  ),
);

test('a checkpoint from 4 ranks has the ordinary files, and resumes on 1, 2 and 3', () => {
  const folder = scratch('sharded');
  onRanks(4, 'sharded-checkpoints.js', ['save', folder]);
  expect(readdirSync(join(folder, 'run')).sort()).toEqual([
    'FullyConnected.0.2.mdlus',
    'checkpoint.0.2.pt',
  ]);
  for (const ranks of [1, 2, 3])
    expect(onRanks(ranks, 'sharded-checkpoints.js', ['resume', folder])).toContain(
      `checked on ${ranks}`,
    );
});

test('each of 4 ranks holds its share, and gathers only a layer at a time', () => {
  const reports = onRanks(4, 'shard-memory.js')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(reports).toHaveLength(8);
  for (const { largest, whole, sharded } of reports) {
    expect(sharded.held / whole.held).toBeLessThan(0.35);
    // Beyond what the whole model's pass needs: a weight and its gradient, each in two layouts.
    expect(sharded.passing - whole.passing).toBeLessThan(4 * largest);
    expect(4 * largest).toBeLessThan(whole.weights / 4);
  }
});
