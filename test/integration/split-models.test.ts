import * as tf from '@tensorflow/tfjs';
import { AFNO } from '../../src/index.js';
import { loadModel, loadModelWeights } from '../../src/node.js';
import { scratchFolder } from '../support/files.js';
import { onRanks } from '../support/mpi.js';
import { expectClose } from '../support/tensors.js';

const scratch = scratchFolder();

async function open({ file, afno }) {
  if (!afno) return loadModel(file);
  const model = new AFNO(afno);
  await loadModelWeights(model, file);
  return model;
}

test.each([2, 3, 4])(
  'on %d ranks, DistributedAFNO and a partitioned GraphCastNet are the models of one process',
  async (ranks) => {
    const lines = onRanks(ranks, 'split-models.js', [scratch()]).trim().split('\n');
    expect(lines).toHaveLength(3);
    for (const { x, y, ...saved } of lines.map((line) => JSON.parse(line)))
      expectClose((await open(saved)).forward(tf.tensor(x)), tf.tensor(y), 1e-4);
  },
);
