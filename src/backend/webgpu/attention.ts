import type { TensorInfo } from '@tensorflow/tfjs-core';
import type { FusedTable, Gpu } from './gpu.js';
import { multiply } from './product.js';
import { softmax, softmaxGradient } from './softmax.js';

/** Which factor of a product is transposed. */
type Flip = 'left' | 'right' | 'neither';

/** The products of two batches of matrices, times `scale`. */
function matMul(gpu: Gpu, a: TensorInfo, b: TensorInfo, flip: Flip, scale = 1): TensorInfo {
  const [batch] = a.shape;
  const [rows, depth] = flip === 'left' ? [a.shape[2], a.shape[1]] : a.shape.slice(1);
  const columns = b.shape[flip === 'right' ? 1 : 2];
  const factor = (name: string, place: string, alongDepth: boolean) => ({
    read: alongDepth
      ? `return ${name}((n * u.${place}s + ${place}) * u.depth + k);`
      : `return ${name}((n * u.depth + k) * u.${place}s + ${place});`,
    alongDepth,
  });
  return multiply(gpu, {
    inputs: { a, b },
    outputs: { y: [batch, rows, columns] },
    floats: { scale },
    sizes: { batch, rows, columns, depth },
    left: factor('a', 'row', flip !== 'left'),
    right: factor('b', 'column', flip === 'right'),
    store: 'y[(n * u.rows + row) * u.columns + column] = sum * u.scale;',
  });
}

function weightsOf(gpu: Gpu, q: TensorInfo, k: TensorInfo): TensorInfo {
  const scores = matMul(gpu, q, k, 'right', q.shape[2] ** -0.5);
  const weights = softmax(gpu, scores);
  gpu.free(scores);
  return weights;
}

/** Attention. Its gradient computes the weights again, so none are stored. */
export const attentionKernels: FusedTable<'NemoAttention' | 'NemoAttentionGrad'> = {
  NemoAttention(gpu, { q, k, v }) {
    const weights = weightsOf(gpu, q, k);
    const y = matMul(gpu, weights, v, 'neither');
    gpu.free(weights);
    return y;
  },

  NemoAttentionGrad(gpu, { q, k, v, dy }) {
    const [weights, scale] = [weightsOf(gpu, q, k), q.shape[2] ** -0.5];
    const dWeights = matMul(gpu, dy, v, 'right');
    const dScores = softmaxGradient(gpu, weights, dWeights);
    const gradients = [
      matMul(gpu, dScores, k, 'neither', scale),
      matMul(gpu, dScores, q, 'left', scale),
      matMul(gpu, weights, dy, 'left'),
    ];
    gpu.free(weights, dWeights, dScores);
    return gradients;
  },
};
