import {
  type PadV2Attrs,
  slice_util,
  type SliceAttrs,
  type TensorInfo,
  type TileAttrs,
  type TransposeAttrs,
} from '@tensorflow/tfjs-core';
import { stridesOf } from '../axes.js';
import type { OneInput } from '../kernel-table.js';
import type { Gpu, StockKernels } from './gpu.js';

/** Past this rank the stock `pad` gives wrong values, and from rank 7 the others throw. */
const STOCK_RANK = 4;

/** An axis of the result, and the axis of x that it reads from `start` on. */
interface Reading {
  size: number;
  axis: number;
  start?: number;
}

/** Copies from x. What lies outside it is `fill`, or without one wraps around. */
function gather(gpu: Gpu, x: TensorInfo, axes: Reading[], fill?: number): TensorInfo | undefined {
  if (axes.length <= STOCK_RANK) return undefined;
  const strides = stridesOf(x.shape);
  const integers = axes.flatMap(({ size, axis, start = 0 }, d) =>
    Object.entries({ size, start, extent: x.shape[axis], stride: strides[axis] }).map(
      ([name, value]) => [`${name}${d}`, value] as const,
    ),
  );
  const steps = axes.map(
    (_, d) => /* wgsl */ `
      place = rest % u.size${d} + u.start${d};
      rest /= u.size${d};
      inside &= place >= 0 && place < u.extent${d};
      source += place % u.extent${d} * u.stride${d};`,
  );
  return gpu.run({
    inputs: { x },
    outputs: { y: axes.map(({ size }) => size) },
    integers: Object.fromEntries(integers),
    floats: { fill: fill ?? 0 },
    body: /* wgsl */ `
      var rest = i;
      var place = 0;
      var source = 0;
      var inside = true;
      ${steps.reverse().join('')}
      y[i] = ${fill === undefined ? 'x(source)' : 'select(u.fill, x(source), inside)'};`,
  })[0];
}

/** Stock kernels that only move values, at any rank. */
export const copyKernels = {
  Transpose: (gpu, { x }: OneInput, { perm }: TransposeAttrs) =>
    gather(
      gpu,
      x,
      perm.map((axis) => ({ size: x.shape[axis], axis })),
    ),

  Slice(gpu, { x }: OneInput, attrs: SliceAttrs) {
    const [begin, sizes] = slice_util.parseSliceParams(x, attrs.begin, attrs.size);
    slice_util.assertParamsValid(x, begin, sizes);
    const axes = sizes.map((size, axis) => ({ size, axis, start: begin[axis] }));
    return gather(gpu, x, axes);
  },

  PadV2(gpu, { x }: OneInput, { paddings, constantValue }: PadV2Attrs) {
    const axes = paddings.map(([before, after], axis) => ({
      size: before + x.shape[axis] + after,
      axis,
      start: -before,
    }));
    return gather(gpu, x, axes, constantValue);
  },

  Tile(gpu, { x }: OneInput, { reps }: TileAttrs) {
    const axes = x.shape.map((size, axis) => ({ size: size * reps[axis], axis }));
    return gather(gpu, x, axes);
  },
} satisfies StockKernels;
