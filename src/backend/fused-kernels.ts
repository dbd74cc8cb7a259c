/**
 * The contract between `ops/` and the backends: kernels that TensorFlow.js does not define.
 * A backend may register any of them, and `ops/` composes stock ops for the rest.
 * Images are channels-last, and convolution weights are `[out, in, height, width]`.
 */

/** The activations that kernels can fuse, in the order of `Activation` in kernels/activation.h. */
export const ACTIVATIONS = [
  'identity',
  'silu',
  'relu',
  'leaky_relu',
  'sigmoid',
  'tanh',
  'gelu',
  'elu',
] as const;

/** An activation that a group norm can apply in the same pass. This `leaky_relu` has slope 0.01. */
export type FusedActivation = (typeof ACTIVATIONS)[number];

/** Two 32-bit words that select a stream of random numbers. */
export type RandomKey = readonly [number, number];

/** How a window moves along one axis. See `Sweep` in kernels/window.h. */
export interface Sweep {
  input: number;
  output: number;
  taps: number;
  stride: number;
  dilation: number;
  /** Zeros before the first sample. Those after the last follow from `output`. */
  padding: number;
  /** The input counts as spread out by this much, with zeros between its samples. */
  spacing: number;
}

/** The sweeps along y and x. */
export type Window = readonly [Sweep, Sweep];

/** The window that carries gradients back through `window`, given mirrored taps. */
export function transposeWindow(window: Window): Window {
  const transpose = (sweep: Sweep): Sweep => ({
    ...sweep,
    input: sweep.output,
    output: sweep.input,
    stride: sweep.spacing,
    spacing: sweep.stride,
    padding: (sweep.taps - 1) * sweep.dilation - sweep.padding,
  });
  return [transpose(window[0]), transpose(window[1])];
}

/** A sparse matrix, row by row. Row r has the entries from `starts[r]` to `starts[r + 1]`. */
export interface SparseRows {
  starts: Int32Array;
  columns: Int32Array;
  /** Default: all 1. */
  weights?: Float32Array;
}

/** The entries of a signal or spectrum. Each lies at a position in the period, and has a weight. */
export interface Samples {
  positions: Int32Array;
  weights: Float32Array;
  /** 1 for real numbers, 2 for complex ones. */
  parts: 1 | 2;
}

/** y[j] = to.weights[j] Σ from.weights[i] x[i] exp(sign 2πi from.positions[i] to.positions[j] / length) */
export interface FourierPlan {
  length: number;
  sign: 1 | -1;
  from: Samples;
  to: Samples;
}

interface WindowAttrs {
  /** `[layouts, tokens]`: tokens attend only to those with their own label. */
  regions?: Float32Array;
}

interface NormAttrs {
  groups: number;
  epsilon: number;
  unbiased: boolean;
  activation: FusedActivation;
}

/** The constants of one Adam step. */
export interface AdamAttrs {
  beta1: number;
  beta2: number;
  /** The learning rate over (1 - beta1^t). */
  stepSize: number;
  /** 1 / (1 - beta2^t). */
  squareCorrection: number;
  epsilon: number;
  /** Multiplies the value: 1 minus the decoupled weight decay of this step. */
  decay: number;
}

/** Each kernel's tensor inputs, of type `T`, and its attributes. */
export interface FusedKernels<T> {
  /** activation(x) */
  NemoActivate: [{ x: T }, { activation: FusedActivation }];
  /** dy × activation'(x) */
  NemoActivateGrad: [{ x: T; dy: T }, { activation: FusedActivation }];
  /** x moved towards 0 by `by`, and no further. */
  NemoShrink: [{ x: T }, { by: number }];
  /** dy where y is not 0. */
  NemoShrinkGrad: [{ y: T; dy: T }, object];
  /** See ops/linear.ts. `gathers` pick one row of `first`, and of `second`, for each of x. */
  NemoLinear: [
    { x: T; weight: T; bias?: T; residual?: T; first?: T; second?: T },
    { activation: FusedActivation; gathers: readonly SparseRows[] },
  ];
  NemoLinearInputGrad: [{ x: T; weight: T; dy: T }, { activation: FusedActivation }];
  /** Returns the gradients of weight and bias. */
  NemoLinearWeightGrad: [{ x: T; weight: T; dy: T }, { activation: FusedActivation }];
  /** Returns, in a list, the value that was remembered for this key and these inputs, if it is still held. */
  NemoRecall: [Record<string, T>, { key: object }];
  /** May hold the input `value` for as long as the other inputs live. Returns an empty list. */
  NemoRemember: [Record<string, T>, { key: object }];
  /** (x ⋆ weight + bias + residual) × scale. The bias is `[out]` or `[batch, out]`. */
  NemoConv: [{ x: T; weight: T; bias?: T; residual?: T }, { window: Window; scale: number }];
  NemoConvInputGrad: [{ dy: T; weight: T }, { window: Window }];
  NemoConvWeightGrad: [{ x: T; dy: T }, { window: Window }];
  /** Returns y and the moments. Weight and bias are both `[channels]` or `[batch, channels]`. */
  NemoGroupNorm: [{ x: T; weight: T; bias: T }, NormAttrs];
  /** Returns the gradients of x, weight and bias. */
  NemoGroupNormGrad: [{ x: T; weight: T; bias: T; moments: T; dy: T }, NormAttrs];
  /** softmax(q kᵀ / √depth) v, on `[batch, tokens, depth]`. */
  NemoAttention: [{ q: T; k: T; v: T }, object];
  /** Returns the gradients of q, k and v. */
  NemoAttentionGrad: [{ q: T; k: T; v: T; dy: T }, object];
  /** See ops/window-attention.ts. */
  NemoWindowAttention: [{ qkv: T; bias: T }, WindowAttrs];
  /** Returns the gradients of qkv and bias. */
  NemoWindowAttentionGrad: [{ qkv: T; bias: T; dy: T }, WindowAttrs];
  /** Standardises the last axis, and then: × weight + bias + residual. */
  NemoLayerNorm: [{ x: T; weight: T; bias: T; residual?: T }, { epsilon: number }];
  /** Returns the gradients of x, weight and bias. */
  NemoLayerNormGrad: [{ x: T; weight: T; dy: T }, { epsilon: number }];
  /** matrix × x + residual, where x is `[batch, columns, channels]`. */
  NemoMixRows: [{ x: T; residual?: T }, { matrix: SparseRows }];
  /** Transforms the second axis of `[outer, entries, middle, parts, channels]`. */
  NemoFourier: [{ x: T }, { plan: FourierPlan }];
  /** Correlates each channel with `filter` along both axes. */
  NemoResample: [{ x: T }, { window: Window; filter: readonly number[] }];
  NemoRandom: [object, { key: RandomKey; shape: number[]; normal: boolean }];
  NemoDropout: [{ x: T }, { key: RandomKey; rate: number }];
  /**
   * Returns the next value, mean and square. The scalar `scale` multiplies the gradient first, and
   * with 0 they stay as they are.
   */
  NemoAdam: [{ value: T; gradient: T; mean: T; square: T; scale: T }, AdamAttrs];
  /** a + (b - a) × weight, where the weight is a scalar. */
  NemoLerp: [{ a: T; b: T; weight: T }, object];
  /** The sum of the squares of all elements of all inputs. */
  NemoSumOfSquares: [Record<string, T>, object];
}

/** The name of a fused kernel. */
export type FusedName = keyof FusedKernels<unknown>;
