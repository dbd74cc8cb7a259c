import * as tf from '@tensorflow/tfjs-core';
import { integer, object, oneOf } from '../../core/options.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { activate } from '../../ops/activation.js';
import { conv2dTranspose } from '../../ops/conv2d.js';
import { upsample } from '../../ops/resample.js';
import { sizes4 } from '../../ops/shape.js';
import { type Layer, makeActivation } from './blocks.js';
import { choose, type HEALPixBlock, resolvePart } from './config.js';

/** A layer that shrinks or enlarges the faces by `factor`. */
export interface Resampler extends Layer {
  factor: number;
}

class Pool extends Module implements Resampler {
  constructor(
    readonly factor: number,
    private readonly combine: (cells: tf.Tensor[]) => tf.Tensor,
  ) {
    super();
  }

  forward(x: tf.Tensor): tf.Tensor {
    const [{ factor }, [faces, size, , channels]] = [this, sizes4(x)];
    const along = (h: tf.Tensor, inner: number) =>
      this.combine(tf.unstack(tf.reshape(h, [-1, factor, inner]), 1));
    return tf.reshape(along(along(x, size * channels), channels), [
      faces,
      size / factor,
      size / factor,
      channels,
    ]);
  }
}

/** The block between two levels of the encoder. */
export function makePool(config: HEALPixBlock): Resampler {
  const { pooling } = resolvePart<{ pooling?: number }>('downSamplingBlock', config, {
    pooling: [integer(), 2],
  });
  return new Pool(
    pooling,
    choose('downSamplingBlock', config, {
      HEALPixAvgPool: (cells: tf.Tensor[]) =>
        tf.div(
          cells.reduce((a, b) => tf.add(a, b)),
          pooling,
        ),
      // As relu, whose gradient goes to one of two equal cells, as PyTorch's does.
      HEALPixMaxPool: (cells: tf.Tensor[]) =>
        cells.reduce((a, b) => tf.add(a, activate(tf.sub(b, a), 'relu'))),
    }),
  );
}

class Enlarge extends Module implements Resampler {
  private readonly weights: Weights;

  constructor(
    readonly factor: number,
    channels: number,
    private readonly activation?: Layer,
  ) {
    super();
    const shape = [channels, channels, factor, factor];
    this.weights = this.addModule('upsampler.0.layers.0', new Weights(shape, { transposed: true }));
    if (activation) this.addModule('upsampler.1', activation);
  }

  forward(x: tf.Tensor): tf.Tensor {
    const y = conv2dTranspose(x, this.weights.weight, {
      stride: this.factor,
      bias: this.weights.bias,
    });
    return this.activation?.forward(y) ?? y;
  }
}

class Repeat extends Module implements Resampler {
  readonly factor = 2;

  forward(x: tf.Tensor): tf.Tensor {
    return upsample(x, [1, 1], 0);
  }
}

/** The block between two levels of the decoder. */
export function makeUpsampler(config: HEALPixBlock, channels: number): Resampler {
  const name = 'upSamplingBlock';
  return choose<() => Resampler>(name, config, {
    TransposedConvUpsample() {
      const { upsampling, activation } = resolvePart<
        Pick<HEALPixBlock, 'upsampling' | 'activation'>
      >(name, config, {
        upsampling: [integer(), 2],
        activation: [object(), null],
      });
      return new Enlarge(upsampling, channels, ...makeActivation(activation));
    },
    Interpolate() {
      resolvePart<{ scaleFactor?: 2; mode?: 'nearest' }>(name, config, {
        scaleFactor: [oneOf([2]), 2],
        mode: [oneOf(['nearest']), 'nearest'],
      });
      return new Repeat();
    },
  })();
}
