import { type Convolution, packWindow, type Weights } from './convolution-plan.js';
import { roundUp, tasksFor } from './kernel-host.js';
import { ENOUGH_TASKS, type Epilogue } from './matmul.js';
import { reduce } from './reduce.js';
import type { SimdBackend } from './simd-backend.js';

const PLANES = 36;
/** Tiles transformed at once. A gradient takes more, since it reads and writes its sums for each block. */
const TILE_BLOCK = 24;
const GRADIENT_TILE_BLOCK = 48;
/** No less than `kGroup` in kernels/winograd.h. */
const GROUP = 64;
const WEIGHT_BLOCK = 16;
const GRADIENT_CHANNELS = 64;

/**
 * Whether Winograd's algorithm applies and pays. The batch size has no say, or results would vary.
 */
export function suitsWinograd({ window, inputs }: Convolution): boolean {
  const plain = window.every(
    (s) => s.taps === 3 && s.stride === 1 && s.dilation === 1 && s.spacing === 1,
  );
  return plain && inputs >= 4;
}

const countTiles = ({ batch, window }: Convolution) =>
  batch * tasksFor(window[0].output, 4) * tasksFor(window[1].output, 4);

/** Lends `use` the weights' transform. */
function withTransform(
  backend: SimdBackend,
  { inputs, outputs }: Convolution,
  { values, offset, strides, source }: Weights,
  use: (u: Float32Array) => void,
): void {
  const key = `winograd ${inputs}`;
  const kept = source && backend.derived.find(key, [source]);
  if (kept) return use(backend.floats(kept));
  const { kernels, lanes, panel } = backend.host;
  const [panels, width] = [tasksFor(outputs, panel), Math.min(panel, roundUp(outputs, lanes))];
  const transform = backend.output([panels, PLANES, inputs * width + lanes], (u) => {
    // prettier-ignore
    kernels.winograd_weights(
      panels * tasksFor(inputs, WEIGHT_BLOCK), WEIGHT_BLOCK * 9 * panel,
      values, offset, ...strides, u, inputs, outputs, WEIGHT_BLOCK,
    );
    use(u);
  });
  if (source) backend.derived.keep(key, [source], transform);
  backend.disposeData(transform.dataId);
}

/** y = x ⋆ weights, then the epilogue. */
export function winogradConvolve(
  backend: SimdBackend,
  plan: Convolution,
  [x, weights, y]: [Float32Array, Weights, Float32Array],
  { bias, biasBatchStride = 0, residual, scale = 1 }: Epilogue,
): void {
  const { kernels, lanes } = backend.host;
  const { inputs, outputs } = plan;
  const tiles = countTiles(plan);
  // An even number of equal tasks, so that few tiles still share out well.
  const block = Math.min(TILE_BLOCK, tasksFor(tiles, roundUp(tiles / TILE_BLOCK, 2)));
  const scratch =
    (PLANES + 1) * (block * (Math.max(roundUp(inputs, lanes), GROUP) + GROUP) + 2 * lanes);
  // prettier-ignore
  withTransform(backend, plan, weights, (u) =>
    kernels.winograd_convolve(
      tasksFor(tiles, block), scratch, x, u, y, packWindow(plan.window), inputs, outputs,
      bias, biasBatchStride, residual, scale, tiles, block,
    ),
  );
}

/** dw `[3, 3, inputs, outputs]` = the gradient of the weights. */
export function winogradWeightGradient(
  backend: SimdBackend,
  plan: Convolution,
  [x, dy, dw]: [Float32Array, Float32Array, Float32Array],
): void {
  const { kernels, lanes, panel } = backend.host;
  const { inputs, outputs } = plan;
  const tiles = countTiles(plan);
  const evenly = (channels: number, step: number) =>
    roundUp(channels / tasksFor(channels, GRADIENT_CHANNELS), step);
  const [high, wide] = [evenly(inputs, lanes), evenly(outputs, panel)];
  const blocks = tasksFor(inputs, high) * tasksFor(outputs, wide);
  const wanted = Math.max(tasksFor(tiles, tasksFor(ENOUGH_TASKS, blocks)), 2 * GRADIENT_TILE_BLOCK);
  const split = roundUp(wanted, GRADIENT_TILE_BLOCK);
  const splits = tasksFor(tiles, split);
  const scratch = PLANES * (GRADIENT_TILE_BLOCK * (high + wide) + high * wide + 3 * lanes);

  // prettier-ignore
  const into = (target: Float32Array) =>
    kernels.winograd_weight_gradient(
      splits * blocks, scratch, x, dy, target, packWindow(plan.window), inputs, outputs,
      tiles, split, GRADIENT_TILE_BLOCK, high, wide,
    );
  if (splits === 1) return into(dw);
  backend.borrow(splits * dw.length, (partial) => {
    into(partial);
    reduce(backend, 'sum', partial, dw, [1, splits, dw.length]);
  });
}
