import * as tf from '@tensorflow/tfjs';
import { linear } from '../../src/ops/linear.js';
import { noise } from '../support/tensors.js';

test.each([[[3, 2]], [[1, 2, 3, 1]]])('no rows give a weight %j gradients of zero', (shape) => {
  const parameters = [noise(shape), noise(shape.slice(0, -1))];
  const total = (weight, bias) => linear(tf.zeros([1, 0, 2]), weight, bias).sum();
  expect(
    tf
      .grads(total)(parameters)
      .map((grad) => grad.arraySync()),
  ).toEqual(parameters.map((p) => tf.zerosLike(p).arraySync()));
});
