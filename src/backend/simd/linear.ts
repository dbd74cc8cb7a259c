import type { TensorInfo } from '@tensorflow/tfjs-core';
import type { FusedTable } from './kernel-table.js';
import { multiply, multiplyTall } from './matmul.js';

/** The `index`-th of `count` equal parts. */
const partOf = (values: Float32Array, index: number, count: number) =>
  count === 1 ? values : values.subarray((values.length / count) * index);

/** How rows `[samples, rows, blocks, width]` meet a weight `[samples, blocks, out, in]`. */
function layoutOf({ shape }: TensorInfo, x: Float32Array, leastSamples = 1) {
  const [kinds, blocks, outputs, inputs] = shape.length === 4 ? shape : [1, 1, ...shape];
  const samples = Math.max(kinds, leastSamples);
  const matrices = (values: Float32Array, sample: number, width: number) => ({
    values: partOf(values, sample, samples),
    batchStride: width,
    rowStride: blocks * width,
  });
  const rows = x.length / (samples * blocks * inputs);
  return { kinds, samples, batch: blocks, rows, outputs, inputs, matrices };
}

/** Linear layers, with the activation before them and the sums after. */
export const linearKernels: FusedTable<
  'NemoLinear' | 'NemoLinearInputGrad' | 'NemoLinearWeightGrad'
> = {
  NemoLinear(backend, tensors, { activation, gathers }) {
    const [x, weight] = [backend.floats(tensors.x), backend.floats(tensors.weight)];
    const [bias, residual, ...tables] = [
      tensors.bias,
      tensors.residual,
      tensors.first,
      tensors.second,
    ].map((t) => t && backend.floats(t));
    const layout = layoutOf(tensors.weight, x, gathers.length > 0 ? tensors.x.shape[0] : 1);
    const { kinds, samples, batch, rows, outputs, inputs, matrices } = layout;
    const picks = gathers.map(({ columns }) => backend.table(columns));
    return backend.output(tensors.x.shape.with(-1, batch * outputs), (y) => {
      for (let s = 0; s < samples; s++) {
        const left = { ...matrices(x, s, inputs), activation };
        const right = { values: partOf(weight, s, kinds), transposed: true };
        const shape = { batch, rows, columns: outputs, depth: inputs };
        multiply(backend, shape, [left, right, matrices(y, s, outputs)], {
          bias: bias && partOf(bias, s, kinds),
          biasBatchStride: outputs,
          residual: residual && partOf(residual, s, samples),
          gathered: tables.flatMap((table, i) =>
            table ? [{ values: partOf(table, s, samples), rows: picks[i] }] : [],
          ),
        });
      }
    });
  },

  NemoLinearInputGrad(backend, tensors, { activation }) {
    const [x, weight, dy] = [tensors.x, tensors.weight, tensors.dy].map((t) => backend.floats(t));
    const { samples, batch, rows, outputs, inputs, matrices } = layoutOf(tensors.weight, x);
    return backend.output(tensors.x.shape, (dx) => {
      for (let s = 0; s < samples; s++) {
        const right = { values: partOf(weight, s, samples) };
        const shape = { batch, rows, columns: inputs, depth: outputs };
        multiply(backend, shape, [matrices(dy, s, outputs), right, matrices(dx, s, inputs)], {
          gate:
            activation === 'identity' ? undefined : { values: partOf(x, s, samples), activation },
        });
      }
    });
  },

  NemoLinearWeightGrad(backend, tensors, { activation }) {
    const [x, dy] = [backend.floats(tensors.x), backend.floats(tensors.dy)];
    const { samples, batch, rows, outputs, inputs, matrices } = layoutOf(tensors.weight, x);
    const [biasInfo, dbias] = backend.blank(tensors.weight.shape.slice(0, -1));
    const weightInfo = backend.output(tensors.weight.shape, (dweight) => {
      for (let s = 0; s < samples; s++) {
        const [left, right] = [matrices(dy, s, outputs), { ...matrices(x, s, inputs), activation }];
        const shape = { batch, rows: outputs, columns: inputs, depth: rows };
        const sums = partOf(dbias, s, samples);
        multiplyTall(backend, shape, [left, right, partOf(dweight, s, samples)], sums);
      }
    });
    return [weightInfo, biasInfo];
  },
};
