import type { TensorInfo } from '@tensorflow/tfjs-core';
import { ACTIVATIONS } from '../fused-kernels.js';
import { itemsPerTask, packIntegers, tasksFor } from './kernel-host.js';
import type { FusedTable } from './kernel-table.js';
import { reduce } from './reduce.js';

function plan(x: TensorInfo, weight: TensorInfo, groups: number, unbiased: boolean) {
  const [batch, height, width, channels] = x.shape;
  const pixels = height * width;
  const chunk = Math.max(64, itemsPerTask(channels));
  const affineStride = weight.shape.length === 2 ? channels : 0;
  return {
    batch,
    channels,
    tasks: batch * tasksFor(pixels, chunk),
    // `NormShape` in kernels/group_norm.h.
    shape: packIntegers([[pixels, channels, groups, chunk, affineStride, Number(unbiased)]]),
  };
}

/** Group normalisation with its activation. */
export const groupNormKernels: FusedTable<'NemoGroupNorm' | 'NemoGroupNormGrad'> = {
  NemoGroupNorm(backend, inputs, { groups, epsilon, unbiased, activation }) {
    const { kernels } = backend.host;
    const { batch, channels, tasks, shape } = plan(inputs.x, inputs.weight, groups, unbiased);
    const [x, weight, bias] = [inputs.x, inputs.weight, inputs.bias].map((t) => backend.floats(t));
    const [momentsInfo, moments] = backend.blank([batch, 2, channels]);
    const result = backend.output(inputs.x.shape, (y) => {
      backend.borrow(tasks * 2 * channels, (partial) => {
        kernels.group_norm_sums(tasks, 0, x, partial, shape);
        kernels.group_norm_moments(batch, 0, x, partial, moments, shape, epsilon);
      });
      const op = ACTIVATIONS.indexOf(activation);
      kernels.group_norm_apply(tasks, 0, op, x, moments, weight, bias, y, shape);
    });
    return [result, momentsInfo];
  },

  NemoGroupNormGrad(backend, inputs, { groups, unbiased, activation }) {
    const { kernels } = backend.host;
    const { batch, channels, tasks, shape } = plan(inputs.x, inputs.weight, groups, unbiased);
    const [x, weight, bias] = [inputs.x, inputs.weight, inputs.bias].map((t) => backend.floats(t));
    const [moments, dy] = [backend.floats(inputs.moments), backend.floats(inputs.dy)];
    const size = batch * channels;

    return backend.borrow(4 * size + tasks * 2 * channels, (work) => {
      const [dweight, dbias, means, partial] = [0, 1, 2, 4].map((i) => work.subarray(i * size));
      const result = backend.output(inputs.x.shape, (dx) => {
        const norm = [ACTIVATIONS.indexOf(activation), x, moments, weight, bias] as const;
        kernels.group_norm_gradient_sums(tasks, 0, ...norm, dy, dx, partial, shape);
        kernels.group_norm_gradient_means(batch, 0, partial, weight, dweight, dbias, means, shape);
        kernels.group_norm_gradient_apply(tasks, 0, x, moments, weight, means, dx, shape);
      });
      const total = (bySample: Float32Array) =>
        backend.output(inputs.weight.shape, (y) => {
          if (x.length === 0) y.fill(0);
          else reduce(backend, 'sum', bySample, y, [1, size / y.length, y.length]);
        });
      return [result, total(dweight), total(dbias)];
    });
  },
};
