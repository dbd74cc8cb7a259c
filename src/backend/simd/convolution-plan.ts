import type { Window } from '../fused-kernels.js';
import { packIntegers } from './kernel-host.js';

/** The sizes of a convolution of channels-last images. */
export interface Convolution {
  batch: number;
  window: Window;
  inputs: number;
  outputs: number;
}

/** Weights in any layout, indexed as `[y, x, input, output]`. */
export interface Weights {
  values: Float32Array;
  offset: number;
  /** The id of their tensor's data, under which their transforms may be kept. */
  source?: object;
  strides: readonly [number, number, number, number];
}

/** The window as `Window` in kernels/window.h. It is valid until the next kernel is planned. */
export const packWindow = (window: Window) =>
  packIntegers(
    window.map((s) => [s.input, s.output, s.taps, s.stride, s.dilation, s.padding, s.spacing]),
  );
