// The bytes of live tensors, in a whole model and in a sharded one. The input is tiny, so weights are nearly all.
import * as tf from '@tensorflow/tfjs';
import { Adam, Ema, fullyShard, FullyConnected, SongUNet } from '@org/physics-nemo-ts';
import { noise, rank } from './setup.js';

// tf.memory() counts a buffer once for each view of it.
const engine = tf.engine();
const [buffers, track] = [new Set(), engine.trackTensor.bind(engine)];
let peak = 0;
function liveBytes() {
  for (const id of buffers) if (!engine.state.tensorInfo.has(id)) buffers.delete(id);
  return [...buffers].reduce((sum, id) => sum + engine.state.tensorInfo.get(id).bytes, 0);
}
engine.trackTensor = (tensor, backend) => {
  track(tensor, backend);
  buffers.add(tensor.dataId);
  if (tensor.size > 1000) peak = Math.max(peak, liveBytes());
};

function measure(net, apply, start) {
  const weights = liveBytes() - start;
  const [optimizer, ema] = [new Adam(net.parameters()), new Ema(net.parameters(), { halfLife: 9 })];
  const resting = (peak = liveBytes());
  const { value, grads } = tf.variableGrads(() => apply(net).square().mean(), net.parameters());
  // Beyond the gradients that the pass returns: gathered weights, their gradients, and activations.
  const passing = peak - resting - weights;
  optimizer.step(grads);
  tf.dispose([value, grads]);
  const held = liveBytes() - start;
  for (const part of [net, optimizer, ema]) part.dispose();
  return { weights, held, passing };
}

const models = {
  FullyConnected: [
    () => new FullyConnected({ inFeatures: 3, outFeatures: 1, layerSize: 128, numLayers: 25 }),
    (net) => net.forward(noise([1, 3])),
  ],
  SongUNet: [
    () =>
      new SongUNet({
        imgResolution: 4,
        inChannels: 1,
        outChannels: 1,
        modelChannels: 64,
        channelMult: [1, 1],
        numBlocks: 2,
      }),
    (net) => net.forward(noise([1, 1, 4, 4]), tf.ones([1])),
  ],
};
for (const [name, [make, apply]] of Object.entries(models)) {
  const start = liveBytes();
  const net = make();
  const largest = 4 * Math.max(...net.parameters().map(({ size }) => size));
  const whole = measure(net, apply, start);
  const again = liveBytes();
  const sharded = measure(fullyShard(make()), apply, again);
  console.log(JSON.stringify({ name, rank, largest, whole, sharded }));
}
