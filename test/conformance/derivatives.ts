import * as tf from '@tensorflow/tfjs';
import { activate } from '../../src/ops/activation.js';
import { attention } from '../../src/ops/attention.js';
import { conv2d } from '../../src/ops/conv2d.js';
import { groupNorm } from '../../src/ops/group-norm.js';
import { checkpoint } from '../../src/ops/recompute.js';
import { downsample, upsample } from '../../src/ops/resample.js';
import { expectClose, fetched, noise } from '../support/tensors.js';
import { check } from './checks.js';

const norm = { groups: 2, epsilon: 1e-5, unbiased: true, activation: 'silu' } as const;
const tokens = (x) => x.reshape([2, 16, 4]);

const OPS = {
  conv2d: (x) => conv2d(x, noise([4, 4, 3, 3]).div(6), { padding: 1, residual: x, scale: 0.5 }),
  groupNorm: (x) => groupNorm(x, noise([4]), noise([4], 1), norm),
  attention: (x) => attention(tokens(x), tokens(x).mul(0.5), tokens(x)),
  resampling: (x) => downsample(upsample(x, [1, 3, 3, 1], 1), [1, 1], 0),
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
