import {
  backend_util,
  type ClipByValueAttrs,
  type StepAttrs,
  type TensorInfo,
} from '@tensorflow/tfjs-core';
import { type FusedActivation, ACTIVATIONS } from '../fused-kernels.js';
import { broadcastStrides, mergeAxes } from '../axes.js';
import { CHUNK, packIntegers, tasksFor } from './kernel-host.js';
import type { FusedTable, OneInput, StockKernel, StockKernels } from './kernel-table.js';
import type { SimdBackend } from './simd-backend.js';

// TensorFlow.js's names, in the order of `Unary` and `Binary` in kernels/elementwise.h.
// prettier-ignore
const UNARY = [
  'Neg', 'Abs', 'Square', 'Sqrt', 'Rsqrt', 'Reciprocal', 'Exp', 'Log', 'Sin', 'Cos', 'Erf',
  'Step', 'ClipByValue',
] as const;
const BINARY = ['Add', 'Sub', 'Multiply', 'RealDiv', 'Maximum', 'Minimum', 'SquaredDifference'];
// Each list there ends with one that is ours.
const [SHRINK, MASK] = [UNARY.length, BINARY.length];

function unary(backend: SimdBackend, op: number, x: TensorInfo, p = 0, q = 0) {
  const { kernels } = backend.host;
  return backend.output(x.shape, (y) => {
    kernels.unary(tasksFor(y.length), 0, op, backend.floats(x), y, p, q, y.length, CHUNK);
  });
}

function binary(op: number) {
  return (backend: SimdBackend, { a, b }: Record<'a' | 'b', TensorInfo>) => {
    const shape = backend_util.assertAndGetBroadcastShape(a.shape, b.shape);
    const rank = shape.length;
    const axes = mergeAxes(shape, broadcastStrides(a.shape, rank), broadcastStrides(b.shape, rank));
    return backend.output(shape, (y) => {
      const arrays = [backend.floats(a), backend.floats(b), y] as const;
      const walk = [packIntegers(axes), axes.length, y.length, CHUNK] as const;
      backend.host.kernels.binary(tasksFor(y.length), 0, op, ...arrays, ...walk);
    });
  };
}

function activate(
  backend: SimdBackend,
  activation: FusedActivation,
  x: TensorInfo,
  dy?: TensorInfo,
) {
  const op = ACTIVATIONS.indexOf(activation);
  return backend.output(x.shape, (y) => {
    const arrays = [backend.floats(x), dy && backend.floats(dy), y] as const;
    backend.host.kernels.activate(tasksFor(y.length), 0, op, ...arrays, y.length, CHUNK);
  });
}

const mapped =
  (op: number): StockKernel<OneInput> =>
  (backend, { x }) =>
    unary(backend, op, x);

/** Stock element-wise kernels. */
export const elementwiseKernels = {
  ...Object.fromEntries(UNARY.map((name, op) => [name, mapped(op)])),
  ...Object.fromEntries(BINARY.map((name, op) => [name, binary(op)])),
  Step: (backend, { x }: OneInput, { alpha }: StepAttrs) =>
    unary(backend, UNARY.indexOf('Step'), x, alpha),
  ClipByValue: (backend, { x }: OneInput, bounds: ClipByValueAttrs) =>
    unary(backend, UNARY.indexOf('ClipByValue'), x, bounds.clipValueMin, bounds.clipValueMax),
  Relu: (backend, { x }: OneInput) => activate(backend, 'relu', x),
  Sigmoid: (backend, { x }: OneInput) => activate(backend, 'sigmoid', x),
  Tanh: (backend, { x }: OneInput) => activate(backend, 'tanh', x),
  Elu: (backend, { x }: OneInput) => activate(backend, 'elu', x),
} satisfies StockKernels;

/** Activations and their gradients. */
export const activationKernels: FusedTable<
  'NemoActivate' | 'NemoActivateGrad' | 'NemoShrink' | 'NemoShrinkGrad'
> = {
  NemoShrink: (backend, { x }, { by }) => unary(backend, SHRINK, x, -by, by),
  NemoShrinkGrad: (backend, { y, dy }) => binary(MASK)(backend, { a: dy, b: y }),
  NemoActivate: (backend, { x }, { activation }) => activate(backend, activation, x),
  NemoActivateGrad: (backend, { x, dy }, { activation }) => activate(backend, activation, x, dy),
};
