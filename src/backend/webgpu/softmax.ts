import type { SoftmaxAttrs, TensorInfo } from '@tensorflow/tfjs-core';
import { type Gpu, sizeOf, type StockKernels } from './gpu.js';
import { MAX_OF_LANES, SUM_OF_LANES } from './shader.js';

const ALONG_ROW = 'for (var k = group * u.width + lane; k < (group + 1) * u.width; k += LANES)';

/** Runs `body` with a workgroup for each row of the last axis. */
function overRows(gpu: Gpu, inputs: Record<string, TensorInfo>, body: string): TensorInfo {
  const [{ shape }] = Object.values(inputs);
  const width = shape.at(-1) ?? 1;
  return gpu.run({
    inputs,
    outputs: { y: shape },
    integers: { width },
    workgroups: sizeOf({ shape }) / width,
    declarations: MAX_OF_LANES + SUM_OF_LANES,
    body,
  })[0];
}

/** The softmax along the last axis. */
export const softmax = (gpu: Gpu, x: TensorInfo) =>
  overRows(
    gpu,
    { x },
    /* wgsl */ `
    var top = x(group * u.width);
    ${ALONG_ROW} { top = max(top, x(k)); }
    top = max_of_lanes(lane, top);
    var sum = 0f;
    ${ALONG_ROW} { sum += exp(x(k) - top); }
    sum = sum_of_lanes(lane, sum);
    ${ALONG_ROW} { y[k] = exp(x(k) - top) / sum; }`,
  );

/** The gradient of a softmax's input, from its result `p` and that result's gradient. */
export const softmaxGradient = (gpu: Gpu, p: TensorInfo, dp: TensorInfo) =>
  overRows(
    gpu,
    { p, dp },
    /* wgsl */ `
    var sum = 0f;
    ${ALONG_ROW} { sum += p(k) * dp(k); }
    sum = sum_of_lanes(lane, sum);
    ${ALONG_ROW} { y[k] = p(k) * (dp(k) - sum); }`,
  );

/** The stock kernel has no guard on its rows, so past 65,535 of them it writes out of bounds. */
export const softmaxKernels = {
  Softmax: (gpu, { logits }: { logits: TensorInfo }, { dim }: SoftmaxAttrs) =>
    dim === logits.shape.length - 1 ? softmax(gpu, logits) : undefined,
} satisfies StockKernels;
