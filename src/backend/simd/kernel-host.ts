type Floats = Float32Array;
type Maybe = Floats | undefined;

/** A kernel, run as `tasks` tasks by threads that each have `scratch` floats to themselves. */
type Kernel<Arguments extends unknown[]> = (
  tasks: number,
  scratch: number,
  ...rest: Arguments
) => void;

type Flat = [size: number, chunk: number];
type Rows = [rows: number, width: number, chunk: number];
type Axes = [axes: Int32Array, rank: number];
type Copy = [source: Floats, from: number, target: Floats, to: number, ...Axes];
type Epilogue = [bias: Maybe, biasBatchStride: number, residual: Maybe, scale: number];
type Gathered = [values: Maybe, rows: Int32Array | undefined];
type Channels = [window: Int32Array, inputs: number, outputs: number];
type Samples = [
  values: Floats,
  positions: Int32Array,
  weights: Floats,
  count: number,
  parts: number,
];
type Windows = [qkv: Floats, bias: Floats, regions: Maybe];
type Norm = [activation: number, x: Floats, moments: Floats, weight: Floats, bias: Floats];

/**
 * The functions of kernels/table.cpp, which documents each where it is defined.
 * They check no bounds: their callers in this folder own that.
 */
// prettier-ignore
export interface Kernels {
  activate: Kernel<[activation: number, x: Floats, dy: Maybe, y: Floats, ...Flat]>;
  adam: Kernel<[
    value: Floats, gradient: Floats, mean: Floats, square: Floats,
    nextValue: Floats, nextMean: Floats, nextSquare: Floats,
    gradientScale: number, meanRate: number, squareRate: number, stepSize: number,
    squareCorrection: number, epsilon: number, decay: number, ...Flat,
  ]>;
  binary: Kernel<[op: number, a: Floats, b: Floats, y: Floats, ...Axes, ...Flat]>;
  copy: Kernel<[...Copy, ...Flat]>;
  dropout: Kernel<[x: Floats, y: Floats, key0: number, key1: number, rate: number, ...Flat]>;
  extract_patches: Kernel<[
    x: Floats, patches: Floats, window: Int32Array, channels: number, firstLine: number,
  ]>;
  fourier: Kernel<[
    ...Samples, ...Samples, roots: Floats, radices: Int32Array, length: number, size: number,
    signals: number, middle: number, channels: number, chunk: number,
  ]>;
  group_norm_apply: Kernel<[...Norm, y: Floats, shape: Int32Array]>;
  group_norm_gradient_apply: Kernel<[
    x: Floats, moments: Floats, weight: Floats, means: Floats, dz: Floats, shape: Int32Array,
  ]>;
  group_norm_gradient_means: Kernel<[
    partial: Floats, weight: Floats, dweight: Floats, dbias: Floats, means: Floats,
    shape: Int32Array,
  ]>;
  group_norm_gradient_sums: Kernel<[
    ...Norm, dy: Floats, dz: Floats, partial: Floats, shape: Int32Array,
  ]>;
  group_norm_moments: Kernel<[
    x: Floats, partial: Floats, moments: Floats, shape: Int32Array, epsilon: number,
  ]>;
  group_norm_sums: Kernel<[x: Floats, partial: Floats, shape: Int32Array]>;
  layer_norm: Kernel<[
    x: Floats, weight: Floats, bias: Floats, residual: Maybe, y: Floats, epsilon: number, ...Rows,
  ]>;
  layer_norm_gradient: Kernel<[
    x: Floats, weight: Floats, dy: Floats, dx: Floats, dweights: Floats, dbiases: Floats,
    epsilon: number, ...Rows,
  ]>;
  lerp: Kernel<[a: Floats, b: Floats, y: Floats, weight: number, ...Flat]>;
  matmul: Kernel<[
    a: Floats, b: Floats, y: Floats, bias: Maybe, residual: Maybe, gate: Maybe, ...Gathered,
    ...Gathered, aSums: Maybe, scale: number, plan: Int32Array,
  ]>;
  mix_rows: Kernel<[
    x: Floats, starts: Int32Array, columns: Int32Array, weights: Maybe, residual: Maybe, y: Floats,
    batch: number, sources: number, ...Rows,
  ]>;
  random_fill: Kernel<[y: Floats, key0: number, key1: number, normal: number, ...Flat]>;
  reduce: Kernel<[
    kind: number, x: Floats, y: Floats, outer: number, length: number, inner: number,
    segment: number, scale: number, chunk: number,
  ]>;
  resample: Kernel<[x: Floats, filter: Floats, y: Floats, window: Int32Array, channels: number]>;
  softmax: Kernel<[x: Floats, y: Floats, ...Rows]>;
  softmax_gradient: Kernel<[y: Floats, gradient: Floats, ...Rows]>;
  transpose: Kernel<[...Copy, band: number]>;
  unary: Kernel<[op: number, x: Floats, y: Floats, p: number, q: number, ...Flat]>;
  window_attention: Kernel<[...Windows, y: Floats, shape: Int32Array]>;
  window_attention_gradient: Kernel<[
    ...Windows, dy: Floats, dqkv: Floats, dbias: Floats, shape: Int32Array, chunk: number,
  ]>;
  winograd_convolve: Kernel<[
    x: Floats, u: Floats, y: Floats, ...Channels, ...Epilogue, tiles: number, block: number,
  ]>;
  winograd_weight_gradient: Kernel<[
    x: Floats, dy: Floats, dw: Floats, ...Channels,
    tiles: number, split: number, block: number, inputBlock: number, outputBlock: number,
  ]>;
  winograd_weights: Kernel<[
    weights: Floats, offset: number, yStride: number, xStride: number, inputStride: number,
    outputStride: number, u: Floats, inputs: number, outputs: number, block: number,
  ]>;
}

/** The kernels compiled for one instruction set. */
export interface KernelSet {
  /** Floats in a vector. */
  lanes: number;
  /** Columns that one register tile covers. */
  panel: number;
  kernels: Kernels;
}

/** Something that can run the kernels, and provide memory for them. */
export interface KernelHost extends KernelSet {
  /** An array that starts on a cache line. */
  allocate(size: number): Floats;
  /**
   * Takes back such an array, or a view that starts where it does. Absent if that is not needed.
   */
  free?(array: Floats): void;
  /** The only memory that the kernels can read, if there is such a limit. */
  readonly buffer?: ArrayBufferLike;
  /** Set by the backend: frees what it can, when `allocate` finds no room. */
  reclaim?: () => void;
}

/** Elements in a task of a memory-bound kernel: enough to pay for handing it to a thread. */
export const CHUNK = 8192;

/** How many tasks of `chunk` items cover `size` items. */
export const tasksFor = (size: number, chunk = CHUNK) => Math.ceil(size / chunk);

/** How many items of `itemSize` elements make a task. */
export const itemsPerTask = (itemSize: number) => Math.ceil(CHUNK / Math.max(itemSize, 1));

/** The least multiple of `step` that is not below `value`. */
export const roundUp = (value: number, step: number) => Math.ceil(value / step) * step;

// Kernels run one at a time, and a small typed array is costly to hand to native code once.
let shared: Int32Array | undefined;

/** The values as a C array. It is valid until the next call. */
export function packIntegers(rows: readonly (readonly number[])[]): Int32Array {
  const size = rows.length * rows[0].length;
  if (!shared || shared.length < size) shared = new Int32Array(Math.max(size, 64));
  let at = 0;
  for (const row of rows) for (const value of row) shared[at++] = value;
  return shared;
}
