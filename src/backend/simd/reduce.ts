import {
  backend_util,
  type SoftmaxAttrs,
  type SumAttrs,
  type TensorInfo,
  util,
} from '@tensorflow/tfjs-core';
import { itemsPerTask, tasksFor } from './kernel-host.js';
import type { OneInput, StockKernel, StockKernels } from './kernel-table.js';
import type { SimdBackend } from './simd-backend.js';

// In the order of `Reduction` in kernels/reduce.h.
const REDUCTIONS = ['sum', 'max', 'min', 'sumOfSquares'] as const;
type Reduction = (typeof REDUCTIONS)[number];

/**
 * Reduces x `[outer, length, inner]` to y `[outer, inner]`. A long axis is reduced in segments,
 * which gives threads their work and bounds the rounding error.
 */
export function reduce(
  backend: SimdBackend,
  kind: Reduction,
  x: Float32Array,
  y: Float32Array,
  [outer, length, inner]: readonly [number, number, number],
  scale = 1,
): void {
  const segment = Math.min(length, Math.max(64, itemsPerTask(inner)));
  const segments = tasksFor(length, segment);
  const chunk = itemsPerTask(segment * inner);
  const pass = (to: Float32Array, factor: number) => {
    const plan = [outer, length, inner, segment, factor, chunk] as const;
    const tasks = tasksFor(outer * segments, chunk);
    backend.host.kernels.reduce(tasks, 0, REDUCTIONS.indexOf(kind), x, to, ...plan);
  };
  if (segments === 1) return pass(y, scale);
  backend.borrow(outer * segments * inner, (partial) => {
    pass(partial, 1);
    const rest = kind === 'sumOfSquares' ? 'sum' : kind;
    reduce(backend, rest, partial, y, [outer, segments, inner], scale);
  });
}

/** Reduces the last run of neighbouring `axes` (sorted), and then the others. */
function reduceAxes(
  backend: SimdBackend,
  kind: Reduction,
  [x, shape]: [Float32Array, number[]],
  axes: number[],
  y: Float32Array,
  scale: number,
): void {
  const runStart = axes.findLastIndex((axis, i) => axes[i - 1] !== axis - 1);
  const [begin, end] = axes.length > 0 ? [axes[runStart], axes[axes.length - 1] + 1] : [0, 0];
  const [outer, length, inner] = [
    shape.slice(0, begin),
    shape.slice(begin, end),
    shape.slice(end),
  ].map(util.sizeFromShape);
  if (runStart <= 0) return reduce(backend, kind, x, y, [outer, length, inner], scale);
  backend.borrow(outer * inner, (partial) => {
    reduce(backend, kind, x, partial, [outer, length, inner]);
    const remaining = shape.toSpliced(begin, end - begin);
    reduceAxes(backend, kind, [partial, remaining], axes.slice(0, runStart), y, scale);
  });
}

type ReduceAttrs = Partial<SumAttrs> & { reductionIndices?: SumAttrs['axis'] };

function reduction(kind: Reduction, average = false): StockKernel<OneInput, ReduceAttrs> {
  return (backend, { x }, { axis, reductionIndices, keepDims }) => {
    const asked = axis ?? reductionIndices ?? x.shape.map((_, d) => d);
    const axes = [...new Set(util.parseAxisParam(asked, x.shape))].sort((a, b) => a - b);
    const values = backend.floats(x);
    if (values.length === 0) return undefined;
    const [kept] = backend_util.computeOutAndReduceShapes(x.shape, axes);
    const shape = keepDims ? backend_util.expandShapeToKeepDim(kept, axes) : kept;
    return backend.output(shape, (y) => {
      const scale = average ? y.length / values.length : 1;
      reduceAxes(backend, kind, [values, x.shape], axes, y, scale);
    });
  };
}

/** Runs `softmax` or `softmax_gradient` on rows of `width`. */
export function mapRows(
  { host }: SimdBackend,
  kernel: 'softmax' | 'softmax_gradient',
  from: Float32Array,
  to: Float32Array,
  width: number,
): void {
  const [rows, chunk] = [to.length / width, itemsPerTask(width)];
  host.kernels[kernel](tasksFor(rows, chunk), 0, from, to, rows, width, chunk);
}

/** Stock reductions, and softmax. */
export const reduceKernels = {
  Sum: reduction('sum'),
  Mean: reduction('sum', true),
  Max: reduction('max'),
  Min: reduction('min'),
  Softmax(backend, { logits }: { logits: TensorInfo }, { dim }: SoftmaxAttrs) {
    const { shape } = logits;
    if (shape.length === 0 || (dim !== -1 && dim !== shape.length - 1)) return undefined;
    const width = shape[shape.length - 1];
    return backend.output(shape, (y) =>
      mapRows(backend, 'softmax', backend.floats(logits), y, width),
    );
  },
} satisfies StockKernels;
