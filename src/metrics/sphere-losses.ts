import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../core/errors.js';
import {
  finite,
  integer,
  listOf,
  nonNegative,
  optional,
  positive,
  resolveOptions,
  rule,
} from '../core/options.js';
import { checkShape } from '../ops/shape.js';

/** Options of {@link GeometricL2Loss}. */
export interface GeometricL2LossOptions {
  /** The first and the last latitude, in degrees. Default: `[-90, 90]`. */
  latRange?: readonly number[];
  /** The evenly spaced rows over that range. Default: 721. */
  numLats?: number;
  /** The fields have only the first rows, this many. Default: 720. */
  numLatsCropped?: number;
  /** The fields' number of axes. Default: 4. */
  inputDims?: number;
}

/** The mean squared error over the sphere: rows weigh as the cosine of their latitude. */
export class GeometricL2Loss {
  /** The options, with their defaults. */
  readonly options: Readonly<Required<GeometricL2LossOptions>>;
  /** `[numLatsCropped]`, with a sum of 1. */
  readonly weights: readonly number[];

  constructor(options: GeometricL2LossOptions = {}) {
    this.options = resolveOptions('GeometricL2Loss', options, {
      latRange: [
        listOf(
          rule<number>('from -90 to 90', (n) => finite().accepts(n) && Math.abs(n) <= 90),
          2,
          2,
        ),
        [-90, 90],
      ],
      numLats: [integer(2), 721],
      numLatsCropped: [integer(), 720],
      inputDims: [integer(2), 4],
    });
    const {
      latRange: [first, last],
      numLats,
      numLatsCropped,
    } = this.options;
    if (numLatsCropped > numLats) {
      throw new ArgumentError(
        `GeometricL2Loss: numLatsCropped is ${numLatsCropped}, but numLats is only ${numLats}.`,
      );
    }
    const step = (last - first) / (numLats - 1);
    const cosines = Array.from({ length: numLatsCropped }, (_, i) => {
      // A pole would weigh nothing, so it counts from half a row away.
      const lat = Math.min(Math.abs(first + i * step), 90);
      return Math.cos((lat > 90 - 1e-9 ? 90 - Math.abs(step) / 2 : lat) * (Math.PI / 180));
    });
    const total = cosines.reduce((a, b) => a + b);
    this.weights = cosines.map((cosine) => cosine / total);
  }

  /** Two fields `[..., numLatsCropped, width]` to a scalar. */
  forward(pred: tf.Tensor, target: tf.Tensor): tf.Tensor {
    const { inputDims, numLatsCropped } = this.options;
    checkShape('GeometricL2Loss', 'pred', pred, [
      ...new Array<string>(inputDims - 2).fill('any'),
      numLatsCropped,
      'width',
    ]);
    checkShape('GeometricL2Loss', 'target', target, pred.shape);
    const weights = this.weights.map((weight) => [weight * numLatsCropped]);
    return tf.tidy(() => tf.mean(tf.mul(tf.squaredDifference(pred, target), weights)));
  }
}

/** Options of {@link GraphCastLossFunction}. */
export interface GraphCastLossFunctionOptions {
  /** The cells' areas, with a mean of 1: `[height, width]`, or `[height, 1]`. It stays the caller's. */
  area: tf.Tensor;
  /** The channels' names, such as `t2m` or `z500`. A name that ends in a number is on that pressure level. */
  channels?: readonly string[];
  /** Each channel's weight, in place of those that follow from the names. */
  channelWeights?: readonly number[];
  /** The deviation of each channel's change over one step, which divides its error. Default: 1. */
  timeDiffStd?: readonly number[];
}

/** The levels of a variable share a weight of 1, by their pressure. At the surface `t2m` has 1, and the rest 0.1. */
function weightsByName(channels: readonly string[]): number[] {
  const parsed = channels.map((name) => /^(.*?)(\d+)$/.exec(name));
  return parsed.map((own, c) => {
    if (!own) return channels[c] === 't2m' ? 1 : 0.1;
    const levels = parsed.flatMap((other) => (other?.[1] === own[1] ? [Number(other[2])] : []));
    return Number(own[2]) / levels.reduce((a, b) => a + b) || 1 / levels.length;
  });
}

/** GraphCast's loss (Lam et al. 2023): the squared error, weighted by area, level and variable. */
export class GraphCastLossFunction {
  private readonly area: tf.Tensor;
  /** For each channel, or one for all. */
  private readonly weights: number[];

  constructor(options: GraphCastLossFunctionOptions) {
    const owner = 'GraphCastLossFunction';
    const { area, channels, channelWeights, timeDiffStd } = resolveOptions<
      GraphCastLossFunctionOptions,
      'channels' | 'channelWeights' | 'timeDiffStd'
    >(owner, options, {
      area: rule<tf.Tensor>(
        'a tensor [height, width]',
        (x) => x instanceof tf.Tensor && x.rank === 2,
      ),
      channels: optional(listOf(rule<string>('a name', (name) => typeof name === 'string'))),
      channelWeights: optional(listOf(nonNegative())),
      timeDiffStd: optional(listOf(positive())),
    });
    const lengths = [channels, channelWeights, timeDiffStd].flatMap((list) => list?.length ?? []);
    if (new Set(lengths).size > 1) {
      throw new ArgumentError(
        `${owner}: its lists must be of one length, but have ${show(lengths)}.`,
      );
    }
    const weights = channelWeights ?? (channels && weightsByName(channels));
    this.area = area;
    this.weights = Array.from(
      { length: lengths[0] ?? 1 },
      (_, c) => (weights?.[c] ?? 1) / (timeDiffStd?.[c] ?? 1) ** 2,
    );
  }

  /** Two fields `[batch, channels, height, width]` to a scalar. */
  forward(pred: tf.Tensor, target: tf.Tensor): tf.Tensor {
    const [[height, width], { length }] = [(this.area as tf.Tensor2D).shape, this.weights];
    checkShape('GraphCastLossFunction', 'pred', pred, [
      'batch',
      length > 1 ? length : 'channels',
      height,
      width > 1 ? width : 'width',
    ]);
    checkShape('GraphCastLossFunction', 'target', target, pred.shape);
    return tf.tidy(() => {
      const byChannel = tf.mean(tf.mul(tf.squaredDifference(pred, target), this.area), [2, 3]);
      return tf.mean(tf.mul(byChannel, this.weights));
    });
  }
}
