import { backend_util, type BatchMatMulAttrs, type TensorInfo, util } from '@tensorflow/tfjs-core';
import { copy } from './copy.js';
import { roundUp, tasksFor } from './kernel-host.js';
import type { StockKernels } from './kernel-table.js';
import { reduce } from './reduce.js';
import type { SimdBackend } from './simd-backend.js';

/** With these, a panel of b stays in the L1 cache while a block of rows passes over it. */
const DEPTH_BLOCK = 96;
const ROW_BLOCK = 96;
/**
 * Enough tasks to balance a few threads. Plans never look at the thread count, or results would.
 */
export const ENOUGH_TASKS = 8;

/** A batch of row-major matrices. */
export interface Matrices {
  values: Float32Array;
  /** The distance between matrices: their size by default, or 0 to share one. */
  batchStride?: number;
  /** Whether they are stored as their transposes. */
  transposed?: boolean;
}

/** What follows a product: (sum + bias + residual) × scale. */
export interface Epilogue {
  bias?: Float32Array;
  biasBatchStride?: number;
  /** Laid out as the result, and may be the result. */
  residual?: Float32Array;
  scale?: number;
}

/** The sizes of a batch of products `[rows, depth] × [depth, columns]`. */
export interface ProductShape {
  batch: number;
  rows: number;
  columns: number;
  depth: number;
}

function launch(
  { host }: SimdBackend,
  { batch, rows, columns, depth }: ProductShape,
  [a, b, y]: Matrices[],
  { bias, biasBatchStride = 0, residual, scale = 1 }: Epilogue,
  split: number,
): void {
  const rowBlock = Math.min(ROW_BLOCK, roundUp(rows / tasksFor(rows, ROW_BLOCK), 12));
  const tiles = tasksFor(rows, rowBlock) * tasksFor(columns, host.panel);
  const [rowStride, depthStride] = a.transposed ? [1, rows] : [depth, 1];
  // prettier-ignore
  host.kernels.matmul(
    batch * tasksFor(depth, split) * tiles, (rowBlock + DEPTH_BLOCK) * host.panel,
    a.values, a.batchStride ?? rows * depth, rowStride, depthStride,
    b.values, b.batchStride ?? depth * columns,
    y.values, y.batchStride ?? rows * columns,
    rows, columns, depth, bias, biasBatchStride, residual, scale, rowBlock, DEPTH_BLOCK, split,
  );
}

/** y = a × b, then the epilogue. `depth` must not be 0. */
export function multiply(
  backend: SimdBackend,
  shape: ProductShape,
  [a, b, y]: [Matrices, Matrices, Matrices],
  epilogue: Epilogue = {},
): void {
  const { columns, depth } = shape;
  if (!b.transposed) return launch(backend, shape, [a, b, y], epilogue, depth);
  const shared = b.batchStride === 0;
  const space = [shared ? 1 : shape.batch, depth, columns];
  backend.borrow(util.sizeFromShape(space), (values) => {
    const strides = [b.batchStride ?? depth * columns, 1, depth];
    copy(backend, space, { values: b.values, strides }, { values });
    launch(
      backend,
      shape,
      [a, { values, batchStride: shared ? 0 : undefined }, y],
      epilogue,
      depth,
    );
  });
}

/** y = aᵀ × b for one tall a and b, as in a weight's gradient. Threads share the depth. */
export function multiplyTall(
  backend: SimdBackend,
  { rows, columns, depth }: Omit<ProductShape, 'batch'>,
  [a, b, y]: [Float32Array, Float32Array, Float32Array],
): void {
  const tiles = tasksFor(rows, ROW_BLOCK) * tasksFor(columns, backend.host.panel);
  const split = Math.max(4 * DEPTH_BLOCK, tasksFor(depth, tasksFor(ENOUGH_TASKS, tiles)));
  const splits = tasksFor(depth, split);
  const into = (values: Float32Array) => {
    const operands = [{ values: a, transposed: true }, { values: b }, { values }];
    launch(backend, { batch: 1, rows, columns, depth }, operands, {}, split);
  };
  if (splits === 1) return into(y);
  backend.borrow(splits * rows * columns, (partial) => {
    into(partial);
    reduce(backend, 'sum', partial, y, [1, splits, rows * columns]);
  });
}

/** The stock matrix product. */
export const matmulKernels = {
  BatchMatMul(
    backend,
    { a, b }: Record<'a' | 'b', TensorInfo>,
    { transposeA, transposeB }: BatchMatMulAttrs,
  ) {
    const matrix = (x: TensorInfo, transposed: boolean) =>
      transposed ? x.shape.slice(-2).reverse() : x.shape.slice(-2);
    const [[rows, depth], [otherDepth, columns]] = [matrix(a, transposeA), matrix(b, transposeB)];
    const outer = backend_util.assertAndGetBroadcastShape(
      a.shape.slice(0, -2),
      b.shape.slice(0, -2),
    );
    const batch = util.sizeFromShape(outer);
    const counts = [a, b].map((x) => util.sizeFromShape(x.shape.slice(0, -2)));
    const regular = counts.every((count) => count === 1 || count === batch);
    if (!depth || depth !== otherDepth || columns === undefined || !regular) return undefined;

    return backend.output([...outer, rows, columns], (y) => {
      const [left, right] = [backend.floats(a), backend.floats(b)];
      if (batch === 1 && transposeA && !transposeB) {
        return multiplyTall(backend, { rows, columns, depth }, [left, right, y]);
      }
      const [aStride, bStride] = counts.map((count) => (count === 1 ? 0 : undefined));
      multiply(backend, { batch, rows, columns, depth }, [
        { values: left, batchStride: aStride, transposed: transposeA },
        { values: right, batchStride: bStride, transposed: transposeB },
        { values: y },
      ]);
    });
  },
} satisfies StockKernels;
