import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { finite, flag, integer, listOf, resolveOptions, rule } from '../core/options.js';
import { conv2d, type ConvOptions } from '../ops/conv2d.js';
import { downsample, upsample } from '../ops/resample.js';
import { checkImage, toChannelsFirst, toChannelsLast } from '../ops/shape.js';
import { initialWeights, type WeightInit, weightInitRules } from './initial-weights.js';
import { Module } from './module.js';

/** Options of {@link Conv2d}. */
export interface Conv2dOptions extends WeightInit {
  inChannels: number;
  outChannels: number;
  /** The side of the square kernel. With 0 the layer only resamples. */
  kernel: number;
  /** Default: `true`. */
  bias?: boolean;
  /** Doubles the resolution first. Default: `false`. */
  up?: boolean;
  /** Halves the resolution first. Default: `false`. */
  down?: boolean;
  /** The taps that smooth while resampling. Default: `[1, 1]`. */
  resampleFilter?: readonly number[];
  /** Pads once for both steps, and with `down` convolves first. Default: `false`. */
  fusedResample?: boolean;
}

const sumOf = (values: readonly number[]) => values.reduce((a, b) => a + b);

/** The rule for a `resampleFilter`. */
export const resampleFilterRule = () =>
  rule<readonly number[]>(
    'a list of numbers whose sum is not 0',
    (value) => listOf(finite()).accepts(value) && sumOf(value) !== 0,
  );

/** The diffusion networks' convolution: padded to keep the size, with optional resampling by 2. */
export class Conv2d extends Module<Required<Conv2dOptions>> {
  /** `[outChannels, inChannels, kernel, kernel]` */
  readonly weight?: tf.Variable;
  /** `[outChannels]` */
  readonly bias?: tf.Variable;

  constructor(options: Conv2dOptions) {
    super(
      resolveOptions('Conv2d', options, {
        inChannels: integer(),
        outChannels: integer(),
        kernel: integer(0),
        bias: [flag(), true],
        up: [flag(), false],
        down: [flag(), false],
        resampleFilter: [resampleFilterRule(), [1, 1]],
        fusedResample: [flag(), false],
        ...weightInitRules(),
      }),
    );
    const { inChannels, outChannels, kernel, bias, up, down, resampleFilter } = this.options;
    if (up && down) throw new ArgumentError('Conv2d: up and down cannot both be true.');
    if (kernel > 0) {
      const draw = initialWeights([outChannels, inChannels, kernel, kernel], this.options);
      this.weight = this.addParameter('weight', draw.weight());
      if (bias) this.bias = this.addParameter('bias', draw.bias());
    }
    if (up || down) {
      // Checkpoints hold this square. It follows from `resampleFilter`, which is what we apply.
      const taps = resampleFilter.map((tap) => tap / sumOf(resampleFilter));
      this.addBuffer('resample_filter', tf.tensor([[taps.map((a) => taps.map((b) => a * b))]]));
    }
  }

  /** `[batch, inChannels, height, width]` to `[batch, outChannels, height', width']`. */
  forward(x: tf.Tensor): tf.Tensor {
    checkImage('Conv2d', 'x', x, this.options.inChannels, 'inChannels');
    return tf.tidy(() => toChannelsFirst(this.forwardChannelsLast(toChannelsLast(x))));
  }

  /**
   * @internal The caller owns the intermediate tensors.
   * @param fused - folded into the convolution. Its `bias` stands in for the layer's.
   */
  forwardChannelsLast(x: tf.Tensor, fused: Omit<ConvOptions, 'padding'> = {}): tf.Tensor {
    const { kernel, up, down, resampleFilter: filter, fusedResample } = this.options;
    const { weight, bias } = this;
    const [margin, filterMargin] = [kernel >> 1, (filter.length - 1) >> 1];
    if (weight && fusedResample && down) {
      // The bias passes unchanged through a filter that sums to 1 and meets no padding.
      return downsample(conv2d(x, weight, { bias, padding: margin + filterMargin }), filter, 0);
    }
    if (weight && up && kernel === 1 && String(filter) === '1,1' && !fused.residual) {
      // Repeating pixels commutes with a pointwise layer, which then has a quarter of the work.
      return upsample(conv2d(x, weight, { bias, ...fused }), filter, 0);
    }
    const shared = weight && fusedResample && up ? Math.min(margin, filterMargin) : 0;
    if (up) x = upsample(x, filter, filterMargin - shared);
    if (down) x = downsample(x, filter, filterMargin);
    return weight ? conv2d(x, weight, { bias, padding: margin - shared, ...fused }) : x;
  }
}
