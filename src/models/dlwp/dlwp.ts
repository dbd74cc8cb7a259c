import * as tf from '@tensorflow/tfjs-core';
import { memo } from '../../core/memo.js';
import { either, finite, integer, listOf, oneOf, resolveOptions } from '../../core/options.js';
import { cubePadding } from '../../graph/cubed-sphere.js';
import { type ActivationChoice, ActivationLayer, activationRule } from '../../nn/activation.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { activate } from '../../ops/activation.js';
import { conv2d } from '../../ops/conv2d.js';
import { downsample, upsample } from '../../ops/resample.js';
import { checkMultiples, checkShape, sizes4 } from '../../ops/shape.js';

/** Options of {@link DLWP}. */
export interface DLWPOptions {
  nrInputChannels: number;
  nrOutputChannels: number;
  /** The width of the first level. Each level doubles it. Default: 64. */
  nrInitialChannels?: number;
  /** Default: `leaky_relu`. */
  activationFn?: ActivationChoice;
  /** How often the faces are halved. Default: 2. */
  depth?: number;
  /** The least and the most that an activation gives, or `null` for no bound. Default: `[null, 10]`. */
  clampActivation?: readonly (number | null)[];
}

/** One convolution: its weights on the equator's faces, and on the poles'. */
type CubeConv = readonly [equatorial: Weights, polar: Weights];

const FACE_GROUPS = [[0, 1, 2, 3], [4], [5]];
const BOX = [1, 1];

/**
 * Deep Learning Weather Prediction (Weyn et al. 2021): a U-Net on the cubed sphere.
 * {@link SphereRemap} takes fields there and back.
 */
export class DLWP extends Module<Required<DLWPOptions>> {
  private readonly activation: ActivationLayer;
  private readonly down: CubeConv[];
  private readonly middle: CubeConv[];
  private readonly up: CubeConv[];
  private readonly last: CubeConv;
  private readonly paddings = memo((size: number, halo: number) =>
    FACE_GROUPS.map((faces) => cubePadding(faces, size, halo)),
  );

  constructor(options: DLWPOptions) {
    super(
      resolveOptions('DLWP', options, {
        nrInputChannels: integer(),
        nrOutputChannels: integer(),
        nrInitialChannels: [integer(), 64],
        activationFn: [activationRule(), 'leaky_relu'],
        depth: [integer(), 2],
        clampActivation: [listOf(either(finite(), oneOf([null])), 2, 2), [null, 10]],
      }),
    );
    const { nrInputChannels, nrOutputChannels, nrInitialChannels, depth } = this.options;
    const widths = Array.from({ length: depth }, (_, level) => nrInitialChannels * 2 ** level);
    const widest = widths[depth - 1];
    this.activation = this.addModule(
      'activation_fn',
      new ActivationLayer(this.options.activationFn),
    );
    this.down = this.addConvs(
      'downsample',
      widths.flatMap((width, level) => [
        [width, widths[level - 1] ?? nrInputChannels],
        [width, width],
      ]),
    );
    this.middle = this.addConvs('mid_layers', [
      [2 * widest, widest],
      [widest, 2 * widest],
    ]);
    this.up = this.addConvs(
      'upsample',
      widths
        .map((width, level) => [
          [width, 2 * width],
          [widths[level - 1] ?? width, width],
        ])
        .reverse()
        .flat(),
    );
    const last = (name: string) =>
      this.addModule(name, new Weights([nrOutputChannels, widths[0], 1, 1]));
    this.last = [last('equatorial_last'), last('polar_last')];
  }

  /** `[batch, nrInputChannels, 6, size, size]` to `[batch, nrOutputChannels, 6, size, size]`. */
  forward(x: tf.Tensor): tf.Tensor {
    const { nrInputChannels, depth } = this.options;
    const size = x?.shape?.[3] ?? 'size';
    checkShape('DLWP', 'x', x, ['batch', nrInputChannels, 6, size, size]);
    const [batch, , , ...face] = x.shape;
    checkMultiples('DLWP', 'a face', face, [2 ** depth, 2 ** depth], `depth ${depth}`);
    const twice = (h: tf.Tensor, convs: CubeConv[], pair: number) =>
      tf.tidy(() =>
        convs
          .slice(2 * pair, 2 * pair + 2)
          .reduce((y, conv) => this.activate(this.convolve(y, conv)), h),
      );
    return tf.tidy(() => {
      const skips: tf.Tensor[] = [];
      let h = tf.reshape(tf.transpose(tf.cast(x, 'float32'), [0, 2, 3, 4, 1]), [
        batch * 6,
        ...face,
        -1,
      ]);
      for (let level = 0; level < depth; level++) {
        skips.unshift(twice(h, this.down, level));
        h = downsample(skips[0], BOX, 0);
      }
      h = twice(h, this.middle, 0);
      h = skips.reduce(
        (y, skip, i) => twice(tf.concat([upsample(y, BOX, 0), skip], 3), this.up, i),
        h,
      );
      return tf.transpose(
        tf.reshape(this.convolve(h, this.last), [batch, 6, ...face, -1]),
        [0, 4, 1, 2, 3],
      );
    });
  }

  /** Adds 3×3 convolutions, given as `[out, in]`. */
  private addConvs(name: string, channels: number[][]): CubeConv[] {
    const [equatorial, polar] = ['equatorial', 'polar'].map((zone) =>
      channels.map((pair, i) =>
        this.addModule(`${zone}_${name}.${i}`, new Weights([...pair, 3, 3])),
      ),
    );
    return equatorial.map((weights, i) => [weights, polar[i]]);
  }

  /** On `[batch × 6, size, size, channels]`. */
  private convolve(x: tf.Tensor, [equatorial, polar]: CubeConv): tf.Tensor {
    const [faces, size, , channels] = sizes4(x);
    const [outputs, , taps] = sizes4(polar.weight);
    const cells = tf.reshape(x, [faces / 6, -1, channels]);
    // The poles share weights, and mirror each other.
    const weights = [equatorial.weight, polar.weight, tf.reverse(polar.weight, 3)];
    const parts = this.paddings(size, taps >> 1).map((padding, i) => {
      const padded = tf.reshape(padding.apply(cells), [
        -1,
        size + taps - 1,
        size + taps - 1,
        channels,
      ]);
      const y = conv2d(padded, weights[i], { bias: (i === 0 ? equatorial : polar).bias });
      return tf.reshape(y, [faces / 6, -1, outputs]);
    });
    return tf.reshape(tf.concat(parts, 1), [faces, size, size, outputs]);
  }

  private activate(x: tf.Tensor): tf.Tensor {
    const [least, most] = this.options.clampActivation;
    let y = this.activation.forward(x);
    if (least !== null) y = tf.add(y, activate(tf.sub(least, y), 'relu'));
    return most === null ? y : tf.sub(y, activate(tf.sub(y, most), 'relu'));
  }
}
