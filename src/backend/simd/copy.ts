import {
  backend_util,
  type ConcatAttrs,
  type FillAttrs,
  type PadV2Attrs,
  type ReverseAttrs,
  slice_util,
  type SliceAttrs,
  type SplitVAttrs,
  type TensorInfo,
  type TileAttrs,
  type TransposeAttrs,
  type UnpackAttrs,
  util,
} from '@tensorflow/tfjs-core';
import { mergeAxes, stridesOf } from '../axes.js';
import { CHUNK, itemsPerTask, packIntegers, tasksFor } from './kernel-host.js';
import type { OneInput, StockKernels } from './kernel-table.js';
import type { SimdBackend } from './simd-backend.js';

/** Part of an array. Without strides it is row-major. */
export interface View {
  values: Float32Array;
  offset?: number;
  strides?: readonly number[];
}

/** Copies an index space of `shape` from one view to another. */
export function copy({ host }: SimdBackend, shape: number[], from: View, to: View): void {
  const size = util.sizeFromShape(shape);
  if (size === 0) return;
  const axes = mergeAxes(shape, from.strides ?? stridesOf(shape), to.strides ?? stridesOf(shape));
  const ends = [from.values, from.offset ?? 0, to.values, to.offset ?? 0] as const;
  const [columns, , targetStep] = axes[axes.length - 1];
  const contiguous = axes.findLastIndex(([, sourceStep]) => sourceStep === 1);
  if (targetStep === 1 && contiguous >= 0 && contiguous < axes.length - 1) {
    const [rows] = axes.splice(contiguous, 1);
    axes.splice(-1, 0, rows);
    const band = Math.max(16, itemsPerTask(columns));
    const tasks = (size / (rows[0] * columns)) * tasksFor(rows[0], band);
    host.kernels.transpose(tasks, 0, ...ends, packIntegers(axes), axes.length, band);
  } else {
    // Short runs could not pay for finding their place, so a longer axis goes innermost.
    const long = axes.findLastIndex(([length]) => length >= 32);
    if (long >= 0 && columns * (axes.at(-2)?.[0] ?? 1) < 32) axes.push(...axes.splice(long, 1));
    host.kernels.copy(tasksFor(size), 0, ...ends, packIntegers(axes), axes.length, size, CHUNK);
  }
}

const dot = (a: readonly number[], b: readonly number[]) =>
  a.reduce((total, value, d) => total + value * b[d], 0);

function slice(backend: SimdBackend, x: TensorInfo, begin: number[], size: number[]): TensorInfo {
  const strides = stridesOf(x.shape);
  const from = { values: backend.floats(x), offset: dot(begin, strides), strides };
  return backend.output(size, (values) => copy(backend, size, from, { values }));
}

function split(backend: SimdBackend, x: TensorInfo, axis: number, sizes: number[]): TensorInfo[] {
  const begin = x.shape.map(() => 0);
  return sizes.map((size) => {
    const part = slice(backend, x, begin, x.shape.with(axis, size));
    begin[axis] += size;
    return part;
  });
}

const filled = (backend: SimdBackend, shape: number[], value: number) =>
  backend.output(shape, (values) => values.fill(value));

/** Stock kernels that only move values. */
export const copyKernels = {
  Transpose(backend, { x }: OneInput, { perm }: TransposeAttrs) {
    const strides = stridesOf(x.shape);
    const shape = perm.map((d) => x.shape[d]);
    const from = { values: backend.floats(x), strides: perm.map((d) => strides[d]) };
    return backend.output(shape, (values) => copy(backend, shape, from, { values }));
  },

  Slice(backend, { x }: OneInput, attrs: SliceAttrs) {
    const [begin, size] = slice_util.parseSliceParams(x, attrs.begin, attrs.size);
    slice_util.assertParamsValid(x, begin, size);
    return begin.some((start) => start < 0) ? undefined : slice(backend, x, begin, size);
  },

  SplitV(backend, { x }: OneInput, attrs: SplitVAttrs) {
    const [axis] = util.parseAxisParam(attrs.axis, x.shape);
    const sizes = backend_util.prepareSplitSize(x, attrs.numOrSizeSplits, axis);
    return sizes.some((size) => size < 0) ? undefined : split(backend, x, axis, sizes);
  },

  Unpack(backend, { value }: { value: TensorInfo }, attrs: UnpackAttrs) {
    const [axis] = util.parseAxisParam(attrs.axis, value.shape);
    const parts = split(backend, value, axis, new Array<number>(value.shape[axis]).fill(1));
    return parts.map((part) => ({ ...part, shape: value.shape.toSpliced(axis, 1) }));
  },

  Concat(backend, parts: TensorInfo[], attrs: ConcatAttrs) {
    const shapes = parts.map((part) => part.shape);
    const [axis] = util.parseAxisParam(attrs.axis, shapes[0]);
    backend_util.assertParamsConsistent(shapes, axis);
    const shape = backend_util.computeOutShape(shapes, axis);
    const strides = stridesOf(shape);
    return backend.output(shape, (values) => {
      let offset = 0;
      for (const part of parts) {
        copy(backend, part.shape, { values: backend.floats(part) }, { values, offset, strides });
        offset += part.shape[axis] * strides[axis];
      }
    });
  },

  PadV2(backend, { x }: OneInput, { paddings, constantValue }: PadV2Attrs) {
    if (paddings.length !== x.shape.length || paddings.flat().some((n) => n < 0)) return undefined;
    const shape = paddings.map(([before, after], d) => before + x.shape[d] + after);
    const strides = stridesOf(shape);
    const before = paddings.map(([count]) => count);
    return backend.output(shape, (values) => {
      const to = { values: values.fill(constantValue), offset: dot(before, strides), strides };
      copy(backend, x.shape, { values: backend.floats(x) }, to);
    });
  },

  Tile(backend, { x }: OneInput, { reps }: TileAttrs) {
    const strides = stridesOf(x.shape).flatMap((stride) => [0, stride]);
    const space = x.shape.flatMap((size, d) => [reps[d], size]);
    const shape = x.shape.map((size, d) => size * reps[d]);
    const from = { values: backend.floats(x), strides };
    return backend.output(shape, (values) => copy(backend, space, from, { values }));
  },

  Reverse(backend, { x }: OneInput, { dims }: ReverseAttrs) {
    const strides = stridesOf(x.shape);
    let offset = 0;
    for (const d of new Set(util.parseAxisParam(dims, x.shape))) {
      offset += (x.shape[d] - 1) * strides[d];
      strides[d] = -strides[d];
    }
    const from = { values: backend.floats(x), offset, strides };
    return backend.output(x.shape, (values) => copy(backend, x.shape, from, { values }));
  },

  Fill: (backend, _: object, { shape, value, dtype = 'float32' }: FillAttrs) =>
    dtype === 'float32' && typeof value === 'number' ? filled(backend, shape, value) : undefined,
  ZerosLike: (backend, { x }: OneInput) => filled(backend, x.shape, 0),
  OnesLike: (backend, { x }: OneInput) => filled(backend, x.shape, 1),
} satisfies StockKernels;
