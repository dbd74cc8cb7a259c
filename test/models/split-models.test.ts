import * as tf from '@tensorflow/tfjs';
import { graphCastGrid } from '../../src/graph/graph.js';
import { NodeSplit, toLatLon } from '../../src/models/graphcast/node-split.js';
import * as nemo from '../../src/index.js';
import { ALONE, groups } from '../../src/parallel/process-group.js';
import { expectClose, expectNoLeak, noise } from '../support/tensors.js';
import { GRAPHCAST } from '../support/weather-models.js';

const seeded = (make) => nemo.withRng(new nemo.Rng(3), make);
afterEach(() => groups.clear());

test.each([1, 2, 3, 4, 6, 7, 12])('each node lies in its own one of %d boxes', (parts) => {
  const degrees = graphCastGrid(13, 24);
  const [lower, upper] = nemo.getLatLonPartitionSeparators(parts);
  const { members } = NodeSplit.byLatLon(degrees, parts);
  const within = (value, low, high, end) =>
    value >= low && (value < (high ?? Infinity) || (value === end && high === end));
  const inBox = (node, part) =>
    [90, 180].every((end, d) => within(degrees[2 * node + d], lower[part][d], upper[part][d], end));
  const nodes = [...new Array(13 * 24).keys()];
  expect(members.map((part) => [...part])).toEqual(
    lower.map((_, part) => nodes.filter((node) => inBox(node, part))),
  );
});

test('points on the sphere have their latitudes and longitudes', () =>
  expect([...toLatLon(Float32Array.of(0, 0, -1, 0, 1, 0, 0.5, -0.5, Math.SQRT1_2))]).toEqual(
    [-90, 0, 0, 90, 45, -45].map((angle) => expect.closeTo(angle, 4)),
  ));

test('a GraphCastNet of one partition takes and gives its part too', () => {
  const layout = { expectPartitionedInput: true, produceAggregatedOutput: false };
  const [plain, model] = [{}, layout].map((options) =>
    seeded(() => new nemo.GraphCastNet({ ...GRAPHCAST, ...options })),
  );
  const x = noise([2, 2, 6, 9]);
  expectClose(model.forward(model.partOfGrid(x)), tf.reshape(plain.forward(x), [2, 3, 54]), 0);
  expect(() => model.forward(x)).toThrow('must be a tensor [batch, 2, 54]');
  expect(() => plain.forward()).toThrow(nemo.ShapeError);
});

test.each([
  [{ partitionSize: 2 }, /partitionSize is 2, but the size of the job is 1/],
  [{ partitionSize: 2, partitionGroupName: 'graph' }, /no process group "graph"/],
  [{ partitionSize: 2, processorType: 'GraphTransformer' }, /cannot be partitioned/],
  [{ expectPartitionedInput: true, globalFeaturesOnRank0: true }, /only one of/],
])('GraphCastNet refuses %j', (options, message) =>
  expect(() => new nemo.GraphCastNet({ ...GRAPHCAST, ...options })).toThrow(message),
);

test('a DistributedAFNO on one rank starts as an AFNO does, survives a save, and leaks nothing', () =>
  expectNoLeak(async () => {
    groups.set('model_parallel', ALONE);
    const options = { inpShape: [8, 8], inChannels: 2, embedDim: 8, depth: 1 };
    const model = seeded(() => new nemo.DistributedAFNO({ ...options, patchSize: 2 }));
    const plain = seeded(
      () => new nemo.AFNO({ ...options, outChannels: 2, patchSize: [2, 2], numBlocks: 4 }),
    );
    const copy = await nemo.loadModel(await nemo.serializeModel(model));
    for (const net of [model, copy])
      for (const [name, value] of plain.stateDict())
        expectClose(net.stateDict().get(name), value, 0);
    for (const net of [model, plain, copy]) net.dispose();
  }));
