import * as tf from '@tensorflow/tfjs';
import { activate } from '../../src/ops/activation.js';
import { attention } from '../../src/ops/attention.js';
import { conv2d, conv2dTranspose } from '../../src/ops/conv2d.js';
import { RealFourier } from '../../src/ops/fourier.js';
import { groupNorm } from '../../src/ops/group-norm.js';
import { layerNorm } from '../../src/ops/layer-norm.js';
import { checkpoint } from '../../src/ops/recompute.js';
import { downsample, upsample } from '../../src/ops/resample.js';
import { RowMap } from '../../src/ops/row-map.js';
import { windowAttention } from '../../src/ops/window-attention.js';
import { expectClose, fetched, noise } from '../support/tensors.js';
import { check } from './checks.js';

const norm = { groups: 2, epsilon: 1e-5, unbiased: true, activation: 'silu' } as const;
const tokens = (x) => x.reshape([2, 16, 4]);

const OPS = {
  conv2d: (x) => conv2d(x, noise([4, 4, 3, 3]).div(6), { padding: 1, residual: x, scale: 0.5 }),
  groupNorm: (x) => groupNorm(x, noise([4]), noise([4], 1), norm),
  attention: (x) => attention(tokens(x), tokens(x).mul(0.5), tokens(x)),
  resampling: (x) => downsample(upsample(x, [1, 3, 3, 1], 1), [1, 1], 0),
  'dilated and transposed convolution': (x) =>
    conv2dTranspose(
      conv2d(x, noise([4, 4, 2, 2]).div(4), { dilation: 2 }),
      noise([4, 2, 3, 3]).div(3),
      { stride: 2 },
    ),
  layerNorm: (x) => layerNorm(x, noise([4]), noise([4], 1), { epsilon: 0.1, residual: x }),
  rowMap: (x) => RowMap.gather(Int32Array.of(3, 3, -1, 15, 0), 16).apply(tokens(x)),
  fourier: (x) => new RealFourier([4, 4]).forward(x),
  windowAttention: (x) =>
    windowAttention(tf.concat([x, x.neg(), x], 2).reshape([2, 4, 3, 2, 8]), noise([1, 2, 4, 4])),
  silu: (x) => activate(x, 'silu'),
  'stock ops that save their output': (x) => tf.exp(x.div(3)).sub(tf.pow(x.square().add(1), 0.7)),
  gelu: (x) => activate(x, 'gelu'),
  checkpoint: (x) => checkpoint((h) => tf.sin(h).mul(h), [x]),
};

async function expectDirectionalDerivative(f) {
  const [x, direction, step] = [noise([2, 4, 4, 4], 2), noise([2, 4, 4, 4], 3), 3e-3];
  const [ahead, behind] = [step, -step].map((h) => f(x.add(direction.mul(h))));
  const estimate = ahead.sub(behind).div(2 * step);
  expectClose(...(await fetched([tf.grad(f)(x).mul(direction).sum(), estimate])), 1e-2);
}

check.each(Object.entries(OPS))(
  'finite differences confirm two derivatives of %s',
  async (_, op) => {
    const energy = (x) => tf.tanh(op(x)).square().sum();
    await expectDirectionalDerivative(energy);
    await expectDirectionalDerivative((x) => tf.grad(energy)(x).square().sum());
  },
);
