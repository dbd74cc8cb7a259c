import { type Convolution, packWindow, type Weights } from './convolution-plan.js';
import { roundUp, tasksFor } from './kernel-host.js';
import { ENOUGH_TASKS, type Epilogue } from './matmul.js';
import { reduce } from './reduce.js';
import type { SimdBackend } from './simd-backend.js';

const PLANES = 36;
/** Tiles transformed at once. Their planes stay in a 1 MB L2 cache up to about 200 channels. */
const TILE_BLOCK = 24;
const WEIGHT_BLOCK = 16;
const GRADIENT_INPUT_BLOCK = 64;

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

/** y = x ⋆ weights, then the epilogue. */
export function winogradConvolve(
  backend: SimdBackend,
  plan: Convolution,
  [x, weights, y]: [Float32Array, Weights, Float32Array],
  { bias, biasBatchStride = 0, residual, scale = 1 }: Epilogue,
): void {
  const { kernels, lanes, panel } = backend.host;
  const { inputs, outputs } = plan;
  const panels = tasksFor(outputs, panel);
  const width = Math.min(panel, roundUp(outputs, lanes));
  const tiles = countTiles(plan);
  // An even number of equal tasks, so that few tiles still share out well.
  const block = Math.min(TILE_BLOCK, tasksFor(tiles, roundUp(tiles / TILE_BLOCK, 2)));
  const scratch = PLANES * (block * (roundUp(inputs, lanes) + width) + 2 * lanes);

  // prettier-ignore
  backend.borrow(panels * PLANES * (inputs * width + lanes), (u) => {
    kernels.winograd_weights(
      panels * tasksFor(inputs, WEIGHT_BLOCK), WEIGHT_BLOCK * 9 * panel,
      weights.values, weights.offset, ...weights.strides, u, inputs, outputs, WEIGHT_BLOCK,
    );
    kernels.winograd_convolve(
      tasksFor(tiles, block), scratch, x, u, y, packWindow(plan.window), inputs, outputs,
      bias, biasBatchStride, residual, scale, tiles, block,
    );
  });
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
  const inputBlock = roundUp(inputs / tasksFor(inputs, GRADIENT_INPUT_BLOCK), lanes);
  const blocks = tasksFor(inputs, inputBlock) * tasksFor(outputs, panel);
  const wanted = tasksFor(tiles, tasksFor(ENOUGH_TASKS, blocks));
  const split = roundUp(Math.max(wanted, 4 * TILE_BLOCK), TILE_BLOCK);
  const splits = tasksFor(tiles, split);
  const scratch = PLANES * (TILE_BLOCK * (inputBlock + panel) + inputBlock * panel + 3 * lanes);

  // prettier-ignore
  const into = (target: Float32Array) =>
    kernels.winograd_weight_gradient(
      splits * blocks, scratch, x, dy, target, packWindow(plan.window), inputs, outputs,
      tiles, split, TILE_BLOCK, inputBlock,
    );
  if (splits === 1) return into(dw);
  backend.borrow(splits * dw.length, (partial) => {
    into(partial);
    reduce(backend, 'sum', partial, dw, [1, splits, dw.length]);
  });
}
