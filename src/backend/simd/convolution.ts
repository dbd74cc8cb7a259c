import {
  backend_util,
  type Conv2DAttrs,
  type Conv2DBackpropFilterAttrs,
  type Conv2DBackpropInputAttrs,
  type TensorInfo,
} from '@tensorflow/tfjs-core';
import type { Window } from '../fused-kernels.js';
import { stridesOf } from '../axes.js';
import { type Convolution, packWindow, type Weights } from './convolution-plan.js';
import { convolve, convolveInputGradient, convolveWeightGradient } from './convolve.js';
import type { FusedTable, StockKernels } from './kernel-table.js';

type Shape4 = [number, number, number, number];

/** Weights stored as PyTorch does: `[output, input, y, x]`. */
function torchWeights(values: Float32Array, shape: number[]): Weights {
  const [output, input, y, x] = stridesOf(shape);
  return { values, offset: 0, strides: [y, x, input, output] };
}

/** Weights stored as TensorFlow does: `[y, x, input, output]`. */
function tensorflowWeights(values: Float32Array, shape: number[]): Weights {
  return { values, offset: 0, strides: stridesOf(shape) as Shape4 };
}

const outputShape = ({ batch, window, outputs }: Convolution) => [
  batch,
  window[0].output,
  window[1].output,
  outputs,
];

/** Convolution and resampling. */
export const windowKernels: FusedTable<
  'NemoConv' | 'NemoConvInputGrad' | 'NemoConvWeightGrad' | 'NemoResample'
> = {
  NemoConv(backend, { x, weight, bias, residual }, { window, scale }) {
    const [outputs, inputs] = weight.shape;
    const plan = { batch: x.shape[0], window, inputs, outputs };
    const weights = {
      ...torchWeights(backend.floats(weight), weight.shape),
      source: weight.dataId,
    };
    return backend.output(outputShape(plan), (y) =>
      convolve(backend, plan, [backend.floats(x), weights, y], {
        bias: bias && backend.floats(bias),
        biasBatchStride: bias?.shape.length === 2 ? outputs : 0,
        residual: residual && backend.floats(residual),
        scale,
      }),
    );
  },

  NemoConvInputGrad(backend, { dy, weight }, { window }) {
    const [[batch], [outputs, inputs]] = [dy.shape, weight.shape];
    const plan = { batch, window, inputs, outputs };
    const weights = torchWeights(backend.floats(weight), weight.shape);
    return backend.output([batch, window[0].input, window[1].input, inputs], (dx) =>
      convolveInputGradient(backend, plan, [backend.floats(dy), weights, dx]),
    );
  },

  NemoConvWeightGrad(backend, { x, dy }, { window }) {
    const plan = { batch: x.shape[0], window, inputs: x.shape[3], outputs: dy.shape[3] };
    const shape = [plan.outputs, plan.inputs, window[0].taps, window[1].taps];
    const images = [backend.floats(x), backend.floats(dy)] as const;
    return backend.output(shape, (dw) =>
      convolveWeightGradient(backend, plan, [...images, torchWeights(dw, shape)]),
    );
  },

  NemoResample(backend, { x }, { window, filter }) {
    const [batch, , width, channels] = x.shape;
    const [lines, scratch] = [batch * window[0].output, width * channels];
    return backend.output([batch, window[0].output, window[1].output, channels], (y) => {
      const arrays = [backend.floats(x), Float32Array.from(filter), y] as const;
      backend.host.kernels.resample(lines, scratch, ...arrays, packWindow(window), channels);
    });
  },
};

/** The plan of a stock convolution, unless it is channels-first, empty or inconsistent. */
function stockPlan(
  input: number[],
  filter: number[],
  attrs: Omit<Conv2DAttrs, 'dilations'> & Partial<Conv2DAttrs>,
  dy?: TensorInfo,
): Convolution | undefined {
  const { strides, dilations = 1, pad, dimRoundingMode, dataFormat = 'NHWC' } = attrs;
  if (dataFormat !== 'NHWC' || input[3] !== filter[2]) return undefined;
  const shapes = [input as Shape4, filter as Shape4] as const;
  const info = backend_util.computeConv2DInfo(...shapes, strides, dilations, pad, dimRoundingMode);
  const sweep = (axis: 'Height' | 'Width', padding: number) => ({
    input: info[`in${axis}`],
    output: info[`out${axis}`],
    taps: info[`filter${axis}`],
    stride: info[`stride${axis}`],
    dilation: info[`dilation${axis}`],
    padding,
    spacing: 1,
  });
  const window: Window = [sweep('Height', info.padInfo.top), sweep('Width', info.padInfo.left)];
  const plan = { batch: input[0], window, inputs: filter[2], outputs: filter[3] };
  const sizes = outputShape(plan);
  const consistent = sizes.every((size, d) => size === (dy?.shape[d] ?? size));
  return consistent && [...sizes, ...input, ...filter].every((n) => n > 0) ? plan : undefined;
}

type Inputs<Names extends string> = Record<Names, TensorInfo>;

/** `tf.conv2d` and its gradients. */
export const convolutionKernels = {
  Conv2D(backend, { x, filter }: Inputs<'x' | 'filter'>, attrs: Conv2DAttrs) {
    const plan = stockPlan(x.shape, filter.shape, attrs);
    if (!plan) return undefined;
    const weights = tensorflowWeights(backend.floats(filter), filter.shape);
    return backend.output(outputShape(plan), (y) =>
      convolve(backend, plan, [backend.floats(x), weights, y]),
    );
  },

  Conv2DBackpropInput(
    backend,
    { dy, filter }: Inputs<'dy' | 'filter'>,
    attrs: Conv2DBackpropInputAttrs,
  ) {
    const plan = stockPlan(attrs.inputShape, filter.shape, attrs, dy);
    if (!plan) return undefined;
    const weights = tensorflowWeights(backend.floats(filter), filter.shape);
    return backend.output(attrs.inputShape, (dx) =>
      convolveInputGradient(backend, plan, [backend.floats(dy), weights, dx]),
    );
  },

  Conv2DBackpropFilter(backend, { x, dy }: Inputs<'x' | 'dy'>, attrs: Conv2DBackpropFilterAttrs) {
    const plan = stockPlan(x.shape, attrs.filterShape, attrs, dy);
    if (!plan) return undefined;
    const images = [backend.floats(x), backend.floats(dy)] as const;
    return backend.output(attrs.filterShape, (dw) =>
      convolveWeightGradient(backend, plan, [...images, tensorflowWeights(dw, attrs.filterShape)]),
    );
  },
} satisfies StockKernels;
