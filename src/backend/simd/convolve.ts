import { transposeWindow } from '../fused-kernels.js';
import { stridesOf } from '../axes.js';
import { type Convolution, packWindow, type Weights } from './convolution-plan.js';
import { copy } from './copy.js';
import { type Epilogue, multiply, multiplyTall } from './matmul.js';
import { reduce } from './reduce.js';
import type { SimdBackend } from './simd-backend.js';
import { suitsWinograd, winogradConvolve, winogradWeightGradient } from './winograd.js';

/** The most floats of patches that exist at once, unless one line of pixels needs more. */
const PATCH_BUDGET = 1 << 20;

const tapShape = ({ window, inputs, outputs }: Convolution) => [
  window[0].taps,
  window[1].taps,
  inputs,
  outputs,
];

const patchSize = ({ window, inputs }: Convolution) => window[0].taps * window[1].taps * inputs;

const isPointwise = ({ window }: Convolution) =>
  window.every(
    (s) => s.taps * s.stride * s.spacing === 1 && s.padding === 0 && s.input === s.output,
  );

/** Whether pointwise weights lie as `[outputs, inputs]`. */
const isByOutput = ({ inputs, outputs }: Convolution, { strides }: Weights) =>
  inputs > 1 && outputs > 1 && strides[2] === 1;

/** Calls `use` with the patches of consecutive output pixels, never of two images at once. */
function forEachPatchBlock(
  backend: SimdBackend,
  plan: Convolution,
  x: Float32Array,
  use: (patches: Float32Array, image: number, firstPixel: number, pixels: number) => void,
): void {
  const [{ output: height }, { output: width }] = plan.window;
  const lineSize = width * patchSize(plan);
  const step = Math.min(height, Math.ceil(PATCH_BUDGET / lineSize));
  backend.borrow(step * lineSize, (patches) => {
    for (let image = 0; image < plan.batch; image++) {
      for (let top = 0; top < height; top += step) {
        const [line, lines] = [image * height + top, Math.min(step, height - top)];
        const window = packWindow(plan.window);
        backend.host.kernels.extract_patches(lines, 0, x, patches, window, plan.inputs, line);
        use(patches, image, line * width, lines * width);
      }
    }
  });
}

/** y = x ⋆ weights, then the epilogue. */
export function convolve(
  backend: SimdBackend,
  plan: Convolution,
  [x, weights, y]: [Float32Array, Weights, Float32Array],
  epilogue: Epilogue = {},
): void {
  if (suitsWinograd(plan)) return winogradConvolve(backend, plan, [x, weights, y], epilogue);
  const { batch, window, outputs: columns } = plan;
  const depth = patchSize(plan);
  if (isPointwise(plan)) {
    const shape = { batch, rows: window[0].output * window[1].output, columns, depth };
    const matrix = {
      values: weights.values,
      batchStride: 0,
      transposed: isByOutput(plan, weights),
    };
    return multiply(backend, shape, [{ values: x }, matrix, { values: y }], epilogue);
  }
  backend.borrow(depth * columns, (values) => {
    copy(backend, tapShape(plan), weights, { values });
    const matrix = { values, batchStride: 0 };
    forEachPatchBlock(backend, plan, x, (patches, image, firstPixel, rows) => {
      const target = { values: y.subarray(firstPixel * columns) };
      multiply(backend, { batch: 1, rows, columns, depth }, [{ values: patches }, matrix, target], {
        bias: epilogue.bias?.subarray(image * (epilogue.biasBatchStride ?? 0)),
        residual: epilogue.residual?.subarray(firstPixel * columns),
        scale: epilogue.scale,
      });
    });
  });
}

/** dx = the gradient of the input: a convolution of dy with the mirrored, transposed weights. */
export function convolveInputGradient(
  backend: SimdBackend,
  { batch, window, inputs, outputs }: Convolution,
  [dy, weights, dx]: [Float32Array, Weights, Float32Array],
): void {
  const [yStride, xStride, inputStride, outputStride] = weights.strides;
  const mirrored: Weights = {
    values: weights.values,
    offset: weights.offset + (window[0].taps - 1) * yStride + (window[1].taps - 1) * xStride,
    strides: [-yStride, -xStride, outputStride, inputStride],
  };
  const plan = { batch, window: transposeWindow(window), inputs: outputs, outputs: inputs };
  convolve(backend, plan, [dy, mirrored, dx]);
}

/** dw = the gradient of the weights. */
export function convolveWeightGradient(
  backend: SimdBackend,
  plan: Convolution,
  [x, dy, dw]: [Float32Array, Float32Array, Weights],
): void {
  const [rows, columns] = [patchSize(plan), plan.outputs];
  const size = rows * columns;
  if (isPointwise(plan) && dy.length > 0) {
    const shape = { batch: 1, rows, columns, depth: dy.length / columns };
    const [input, output] = [{ values: x }, { values: dy }];
    return isByOutput(plan, dw)
      ? multiplyTall(backend, { ...shape, rows: columns, columns: rows }, [
          output,
          input,
          dw.values,
        ])
      : multiplyTall(backend, shape, [input, output, dw.values]);
  }
  backend.borrow(size, (total) => {
    if (dy.length === 0) total.fill(0);
    else if (suitsWinograd(plan)) winogradWeightGradient(backend, plan, [x, dy, total]);
    else {
      total.fill(0);
      backend.borrow(2 * size, (pair) => {
        forEachPatchBlock(backend, plan, x, (patches, _, firstPixel, depth) => {
          const factors = [
            { values: patches },
            { values: dy.subarray(firstPixel * columns) },
          ] as const;
          multiplyTall(backend, { batch: 1, rows, columns, depth }, [
            ...factors,
            pair.subarray(size),
          ]);
          pair.set(total);
          reduce(backend, 'sum', pair, total, [1, 2, size]);
        });
      });
    }
    // Walks dw in the order of its memory.
    const shape = tapShape(plan);
    const order = [0, 1, 2, 3].sort((a, b) => dw.strides[b] - dw.strides[a]);
    const pick = (list: readonly number[]) => order.map((d) => list[d]);
    const from = { values: total, strides: pick(stridesOf(shape)) };
    copy(backend, pick(shape), from, { ...dw, strides: pick(dw.strides) });
  });
}
