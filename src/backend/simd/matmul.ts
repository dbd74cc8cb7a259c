import { backend_util, type BatchMatMulAttrs, type TensorInfo, util } from '@tensorflow/tfjs-core';
import { copy } from './copy.js';
import { packIntegers, roundUp, tasksFor } from './kernel-host.js';
import type { StockKernels } from './kernel-table.js';
import { reduce } from './reduce.js';
import type { SimdBackend } from './simd-backend.js';

/** The floats of b that are packed at once. They stay in the L2 cache. */
const PACKED = 2 ** 15;
/** The most rows, columns and depth of a block. A transposed a is copied, so its blocks are smaller. */
const MOST = { plain: [384, 256, 512], transposed: [258, 128, 128] };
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

/** Cuts `size` into equal pieces of at most about `most`, which are multiples of `step`. */
const evenly = (size: number, most: number, step: number) =>
  roundUp(size / tasksFor(size, most), step);

/** @param splittable - whether tasks may share the depth, each with a y of its own */
function planProduct(
  { host }: SimdBackend,
  { batch, rows, columns, depth }: ProductShape,
  transposed = false,
  splittable = false,
) {
  const [mostRows, mostColumns, mostDepth] = MOST[transposed ? 'transposed' : 'plain'];
  const deep = evenly(depth, mostDepth, 1);
  const wide = evenly(columns, Math.min(mostColumns, PACKED / deep), host.panel);
  const others = batch * tasksFor(columns, wide);
  const wanted = splittable ? mostRows : Math.max(24, (rows * others) / ENOUGH_TASKS);
  const high = evenly(rows, Math.min(mostRows, wanted), 12);
  const tiles = others * tasksFor(rows, high);
  const split = splittable
    ? Math.max(3 * deep, tasksFor(depth, tasksFor(2 * ENOUGH_TASKS, tiles)))
    : depth;
  const splits = tasksFor(depth, split);
  const scratch = (high + deep) * wide + deep * (high + 32);
  return { tasks: tiles * splits, splits, scratch, blocking: [high, wide, deep, split] };
}

function launch(
  backend: SimdBackend,
  shape: ProductShape,
  [a, b, y]: Matrices[],
  { bias, biasBatchStride = 0, residual, scale = 1 }: Epilogue,
  { tasks, scratch, blocking } = planProduct(backend, shape, a.transposed),
): void {
  const { rows, columns, depth } = shape;
  const [rowStride, depthStride] = a.transposed ? [1, rows] : [depth, 1];
  // prettier-ignore
  backend.host.kernels.matmul(
    tasks, scratch,
    a.values, a.batchStride ?? rows * depth, rowStride, depthStride,
    b.values, b.batchStride ?? depth * columns,
    y.values, y.batchStride ?? rows * columns,
    rows, columns, depth, bias, biasBatchStride, residual, scale, packIntegers([blocking]),
  );
}

/** y = a × b, then the epilogue. `depth` must not be 0. */
export function multiply(
  backend: SimdBackend,
  shape: ProductShape,
  [a, b, y]: [Matrices, Matrices, Matrices],
  epilogue: Epilogue = {},
): void {
  const { batch, rows, columns, depth } = shape;
  if (!b.transposed) return launch(backend, shape, [a, b, y], epilogue);
  const { bias, residual, scale } = epilogue;
  if (batch * rows === 1 && !(bias && residual)) {
    // One row is also one column, so yᵀ = bᵀ × aᵀ needs no copy.
    const operands = [{ values: b.values }, { values: a.values }, { values: y.values }];
    const swapped = { batch, rows: columns, columns: 1, depth };
    return launch(backend, swapped, operands, { residual: bias ?? residual, scale });
  }
  const shared = b.batchStride === 0;
  const space = [shared ? 1 : batch, depth, columns];
  backend.borrow(util.sizeFromShape(space), (values) => {
    const strides = [b.batchStride ?? depth * columns, 1, depth];
    copy(backend, space, { values: b.values, strides }, { values });
    launch(backend, shape, [a, { values, batchStride: shared ? 0 : undefined }, y], epilogue);
  });
}

/** y = aᵀ × b for one tall a and b, as in a weight's gradient. Threads share the depth. */
export function multiplyTall(
  backend: SimdBackend,
  { rows, columns, depth }: Omit<ProductShape, 'batch'>,
  [a, b, y]: [Float32Array, Float32Array, Float32Array],
): void {
  const shape = { batch: 1, rows, columns, depth };
  const plan = planProduct(backend, shape, true, true);
  const { splits } = plan;
  const into = (values: Float32Array) =>
    launch(backend, shape, [{ values: a, transposed: true }, { values: b }, { values }], {}, plan);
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
