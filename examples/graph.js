// Builds GraphCast's three graphs for a 10° grid, and runs the network on them.
import * as tf from '@tensorflow/tfjs';
import { Graph, GraphCastNet, init, Rng } from '@org/physics-nemo-ts';

await init();
const [height, width, meshLevel] = [19, 36, 2];
const [lon, lat] = tf.meshgrid(tf.linspace(-170, 180, width), tf.linspace(-90, 90, height));
const graph = new Graph({ latLonGrid: tf.stack([lat, lon], -1), meshLevel });

for (const [name, { numSrcNodes, numDstNodes, src }] of Object.entries({
  'Grid to mesh': graph.createG2mGraph(),
  'Within the mesh': graph.createMeshGraph(),
  'Mesh to grid': graph.createM2gGraph(),
})) {
  console.log(`${name}: ${src.length} edges, from ${numSrcNodes} nodes to ${numDstNodes}`);
}

const net = new GraphCastNet({
  inputRes: [height, width],
  meshLevel,
  inputDimGridNodes: 4,
  outputDimGridNodes: 2,
  hiddenDim: 16,
  processorLayers: 3,
});
const next = net.forward(new Rng(1).normal([1, 4, height, width]));
console.log(`GraphCastNet gives ${next.shape.join('×')}`);
