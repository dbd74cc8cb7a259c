import { backend_util, type BatchMatMulAttrs, type TensorInfo, util } from '@tensorflow/tfjs-core';
import { ACTIVATIONS, type FusedActivation } from '../fused-kernels.js';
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
  /** The distance between the stored rows. Default: their length. */
  rowStride?: number;
  /** Whether they are stored as their transposes. */
  transposed?: boolean;
  /** Applied to each entry as it is read. Not for the transpose of a left factor. */
  activation?: FusedActivation;
}

/** What follows a product: (sum + bias + residual) × scale. */
export interface Epilogue {
  bias?: Float32Array;
  biasBatchStride?: number;
  /** Laid out as the result, and may be the result. */
  residual?: Float32Array;
  scale?: number;
}

/** More that a matrix product can do to its sum, before the rest of an {@link Epilogue}. */
export interface ProductEpilogue extends Epilogue {
  /** Multiplies by this activation's slope at these values, which are laid out as the result. */
  gate?: { values: Float32Array; activation: FusedActivation };
  /** At most two tables `[any, columns]`. Row r of the result gets row `rows[r]` of each. */
  gathered?: { values: Float32Array; rows: Int32Array }[];
}

const codeOf = (activation: FusedActivation = 'identity') => ACTIVATIONS.indexOf(activation);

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
  { transposed, activation }: Matrices,
  splittable = false,
) {
  const [mostRows, mostColumns, mostDepth] = MOST[transposed ? 'transposed' : 'plain'];
  const deep = evenly(depth, mostDepth, 1);
  // Each block of columns activates a anew, which costs more than a b that outgrows the cache.
  const fitting = codeOf(activation) > 0 ? mostColumns : PACKED / deep;
  const wide = evenly(columns, Math.min(mostColumns, fitting), host.panel);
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
  { bias, biasBatchStride = 0, residual, scale = 1, gate, gathered = [] }: ProductEpilogue,
  { tasks, scratch, blocking } = planProduct(backend, shape, a),
  sums?: Float32Array,
): void {
  const { batch, rows, columns, depth } = shape;
  const aStrides = a.transposed ? [1, a.rowStride ?? rows, 1] : [a.rowStride ?? depth, 1, 0];
  const [first, second] = [gathered.at(0), gathered.at(1)];
  // `ProductPlan` in kernels/matmul.h.
  // prettier-ignore
  const plan = [
    batch, rows, columns, depth,
    a.batchStride ?? rows * depth, ...aStrides,
    b.batchStride ?? depth * columns, b.rowStride ?? columns,
    y.batchStride ?? rows * columns, y.rowStride ?? columns, biasBatchStride,
    ...blocking, codeOf(a.activation), codeOf(b.activation), codeOf(gate?.activation),
  ];
  // prettier-ignore
  backend.host.kernels.matmul(
    tasks, scratch, a.values, b.values, y.values, bias, residual, gate?.values,
    first?.values, first?.rows, second?.values, second?.rows, sums, scale, packIntegers([plan]),
  );
}

/** y = a × b, then the epilogue. `depth` must not be 0, and a transposed b has its own stride. */
export function multiply(
  backend: SimdBackend,
  shape: ProductShape,
  [a, b, y]: [Matrices, Matrices, Matrices],
  epilogue: ProductEpilogue = {},
): void {
  const { batch, rows, columns, depth } = shape;
  if (!b.transposed) return launch(backend, shape, [a, b, y], epilogue);
  const { bias, residual, scale, gate, gathered } = epilogue;
  if (batch * rows === 1 && !(bias && residual) && !gate && !gathered?.length) {
    // One row is also one column, so yᵀ = bᵀ × aᵀ needs no copy.
    const column = { values: a.values, activation: a.activation };
    const operands = [{ values: b.values }, column, { values: y.values }];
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

/**
 * y = aᵀ × b for tall a and b, as in a weight's gradient. Threads share the depth.
 *
 * @param sums - gets the sums of a's columns, `[batch, rows]`
 */
export function multiplyTall(
  backend: SimdBackend,
  shape: ProductShape,
  [a, b, y]: [Matrices, Matrices, Float32Array],
  sums?: Float32Array,
): void {
  const left = { ...a, transposed: true };
  const plan = planProduct(backend, shape, left, true);
  const [{ splits }, height] = [plan, shape.batch * shape.rows];
  const size = height * shape.columns;
  if (splits === 1) return launch(backend, shape, [left, b, { values: y }], {}, plan, sums);
  backend.borrow(splits * (size + height), (values) => {
    const partialSums = values.subarray(splits * size);
    launch(backend, shape, [left, b, { values }], {}, plan, sums && partialSums);
    reduce(backend, 'sum', values, y, [1, splits, size]);
    if (sums) reduce(backend, 'sum', partialSums, sums, [1, splits, height]);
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
        return multiplyTall(backend, { batch, rows, columns, depth }, [
          { values: left },
          { values: right },
          y,
        ]);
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
