import type { TensorInfo } from '@tensorflow/tfjs-core';
import { transposeWindow, type Window } from '../fused-kernels.js';
import { type FusedTable, type Gpu, sizeOf } from './gpu.js';
import { type Factor, multiply, TILE } from './product.js';

/** A weight gradient is cut along its pixels, until it gives about this many workgroups. */
const ENOUGH_WORKGROUPS = 256;
const LEAST_PIXELS_IN_A_PART = 256;

/** The window as constants. Each field is a pair, such as `strideY` and `strideX`. */
function constantsOf(window: Window): Record<string, number> {
  const fields = ['input', 'output', 'taps', 'stride', 'dilation', 'padding', 'spacing'] as const;
  const entries = fields.flatMap((name) => [
    [`${name}Y`, window[0][name]] as const,
    [`${name}X`, window[1][name]] as const,
  ]);
  return Object.fromEntries(entries);
}

/** Declares `under(pixel, tap, channel)`: the value of `x` that a tap of an output pixel sees. */
const UNDER_WINDOW = /* wgsl */ `
  fn under(pixel: i32, tap: i32, channel: i32) -> f32 {
    let line = pixel / u.outputX;
    let spread = vec2(line % u.outputY, pixel % u.outputX) * vec2(u.strideY, u.strideX) +
      vec2(tap / u.tapsX, tap % u.tapsX) * vec2(u.dilationY, u.dilationX) -
      vec2(u.paddingY, u.paddingX);
    let spacing = vec2(u.spacingY, u.spacingX);
    let at = spread / spacing;
    if (any(spread < vec2(0)) || any(at * spacing != spread) || any(at >= vec2(u.inputY, u.inputX))) {
      return 0;
    }
    return x(((line / u.outputY * u.inputY + at.x) * u.inputX + at.y) * u.channels + channel);
  }`;

const tapsOf = ([y, x]: Window) => y.taps * x.taps;

/** A convolution as the product of patches `[pixels, taps × channels]` with weights. */
function convolve(
  gpu: Gpu,
  inputs: Record<'x' | 'weight', TensorInfo> & Partial<Record<'bias' | 'residual', TensorInfo>>,
  { window, scale }: { window: Window; scale: number },
  columns: number,
  weights: Factor,
): TensorInfo {
  const [batch, , , channels] = inputs.x.shape;
  const [pixels, taps] = [window[0].output * window[1].output, tapsOf(window)];
  const biasStride = inputs.bias?.shape.length === 2 ? columns : 0;
  const terms = [
    'sum',
    ...(inputs.bias ? ['bias(row / u.pixels * u.biasStride + column)'] : []),
    ...(inputs.residual ? ['residual(row * u.columns + column)'] : []),
  ];
  return multiply(gpu, {
    inputs,
    outputs: { y: [batch, window[0].output, window[1].output, columns] },
    integers: { ...constantsOf(window), channels, pixels, taps, biasStride },
    floats: { scale },
    sizes: { batch: 1, rows: batch * pixels, columns, depth: taps * channels },
    declarations: UNDER_WINDOW,
    left: { read: 'return under(row, k / u.channels, k % u.channels);', alongDepth: true },
    right: weights,
    store: `y[row * u.columns + column] = (${terms.join(' + ')}) * u.scale;`,
  });
}

/** Convolution and resampling. */
export const windowKernels: FusedTable<
  'NemoConv' | 'NemoConvInputGrad' | 'NemoConvWeightGrad' | 'NemoResample'
> = {
  NemoConv: (gpu, inputs, attrs) =>
    convolve(gpu, inputs, attrs, inputs.weight.shape[0], {
      read: 'return weight((column * u.channels + k % u.channels) * u.taps + k / u.channels);',
      alongDepth: true,
    }),

  NemoConvInputGrad(gpu, { dy, weight }, { window }) {
    const back = { window: transposeWindow(window), scale: 1 };
    return convolve(gpu, { x: dy, weight }, back, weight.shape[1], {
      read: 'return weight((k % u.channels * u.columns + column + 1) * u.taps - 1 - k / u.channels);',
      alongDepth: false,
    });
  },

  NemoConvWeightGrad(gpu, inputs, { window }) {
    const [channels, rows, taps] = [inputs.x.shape[3], inputs.dy.shape[3], tapsOf(window)];
    const [pixels, columns] = [sizeOf(inputs.dy) / rows, taps * channels];
    const tiles = Math.ceil(rows / TILE) * Math.ceil(columns / TILE);
    const depth = Math.max(LEAST_PIXELS_IN_A_PART, Math.ceil((pixels * tiles) / ENOUGH_WORKGROUPS));
    const batch = Math.ceil(pixels / depth);
    const atPixel = (value: string): Factor => ({
      read: `let pixel = n * u.depth + k; if (pixel >= u.pixels) { return 0; } return ${value};`,
      alongDepth: false,
    });
    const parts = multiply(gpu, {
      inputs,
      outputs: { y: [batch, rows, columns] },
      integers: { ...constantsOf(window), channels, pixels },
      sizes: { batch, rows, columns, depth },
      declarations: UNDER_WINDOW,
      left: atPixel('dy(pixel * u.rows + row)'),
      right: atPixel('under(pixel, column / u.channels, column % u.channels)'),
      store: 'y[(n * u.rows + row) * u.columns + column] = sum;',
    });
    const [gradient] = gpu.run({
      inputs: { parts },
      outputs: { y: [rows, channels, window[0].taps, window[1].taps] },
      integers: { batch, channels, taps },
      body: /* wgsl */ `
        var sum = 0f;
        for (var n = 0; n < u.batch; n++) { sum += parts(n * u.count + i); }
        let line = i / u.channels;
        y[(line / u.taps * u.channels + i % u.channels) * u.taps + line % u.taps] = sum;`,
    });
    gpu.free(parts);
    return gradient;
  },

  NemoResample(gpu, { x }, { window, filter }) {
    const [batch, , , channels] = x.shape;
    const weights = filter.map((_, tap) => `u.tap${tap}`);
    return gpu.run({
      inputs: { x },
      outputs: { y: [batch, window[0].output, window[1].output, channels] },
      integers: { ...constantsOf(window), channels },
      floats: Object.fromEntries(filter.map((weight, tap) => [`tap${tap}`, weight])),
      declarations: UNDER_WINDOW,
      body: /* wgsl */ `
        let weights = array(${weights.join(', ')});
        var sum = 0f;
        for (var tap = 0; tap < u.tapsY * u.tapsX; tap++) {
          let weight = weights[tap / u.tapsX] * weights[tap % u.tapsX];
          sum += weight * under(i / u.channels, tap, i % u.channels);
        }
        y[i] = sum;`,
    })[0];
  },
};
