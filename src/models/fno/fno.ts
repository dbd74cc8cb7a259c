import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, ShapeError, show } from '../../core/errors.js';
import { either, flag, integer, listOf, oneOf, resolveOptions } from '../../core/options.js';
import { type ActivationChoice, ActivationLayer, activationRule } from '../../nn/activation.js';
import { Conv1dFCLayer, Conv2dFCLayer, Conv3dFCLayer } from '../../nn/conv-fc-layers.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { chain } from '../../ops/chain.js';
import { RowMap } from '../../ops/row-map.js';
import { checkShape } from '../../ops/shape.js';
import { FullyConnected } from '../fully-connected.js';
import { lowestModes, SpectralConv } from './spectral-conv.js';

/** For cell `i` past the end of an axis of `size`, the cell that it repeats, or -1 for zero. */
const PADDINGS = {
  constant: () => -1,
  reflect: (i: number, size: number) =>
    Math.abs(size - 1 - ((i + size - 1) % Math.max(1, 2 * size - 2))),
  replicate: (_: number, size: number) => size - 1,
  circular: (i: number, size: number) => i % size,
};

/** Options of {@link FNO}. */
export interface FNOOptions {
  inChannels: number;
  outChannels: number;
  /** The hidden layers of the pointwise decoder. Default: 1. */
  decoderLayers?: number;
  /** Default: 32. */
  decoderLayerSize?: number;
  /** Default: `silu`. */
  decoderActivationFn?: ActivationChoice;
  /** The number of spatial axes. Default: 2. */
  dimension?: 1 | 2 | 3;
  /** Default: 32. */
  latentChannels?: number;
  /** Default: 4. */
  numFnoLayers?: number;
  /** The modes that are kept, for all axes or for each. Default: 16. */
  numFnoModes?: number | readonly number[];
  /** Cells added after each axis, for fields that are not periodic. Default: 8. */
  padding?: number | readonly number[];
  /** Default: `constant`, which is zeros. */
  paddingType?: 'constant' | 'reflect' | 'replicate' | 'circular';
  /** Default: `gelu`. */
  activationFn?: ActivationChoice;
  /** Whether coordinates from 0 to 1 join the input. Default: `true`. */
  coordFeatures?: boolean;
}

function pointwise(dimension: number, inChannels: number, outChannels: number) {
  if (dimension === 1)
    return new Conv1dFCLayer({ inFeatures: inChannels, outFeatures: outChannels });
  return new (dimension === 2 ? Conv2dFCLayer : Conv3dFCLayer)({ inChannels, outChannels });
}

/** `[batch, axes, ...sizes]`: the position along each axis, from 0 to 1. */
function coordinates(batch: number, sizes: number[]): tf.Tensor {
  const planes = sizes.map((size, d) => {
    const line = Float32Array.from({ length: size }, (_, i) => i / Math.max(1, size - 1));
    const shape = [1, 1, ...sizes.map((n, axis) => (axis === d ? n : 1))];
    return tf.broadcastTo(tf.tensor(line, shape), [batch, 1, ...sizes]);
  });
  return tf.concat(planes, 1);
}

/**
 * The Fourier Neural Operator (Li et al. 2021), in one to three dimensions. It takes any grid that
 * holds its modes.
 */
export class FNO extends Module<Required<FNOOptions>> {
  private readonly modes: number[];
  private readonly padding: number[];
  private readonly activation: ActivationLayer;
  private readonly decoder: FullyConnected;
  private readonly lift: { forward(x: tf.Tensor): tf.Tensor }[];
  private readonly layers: [SpectralConv, Weights][];

  constructor(options: FNOOptions) {
    super(
      resolveOptions('FNO', options, {
        inChannels: integer(),
        outChannels: integer(),
        decoderLayers: [integer(), 1],
        decoderLayerSize: [integer(), 32],
        decoderActivationFn: [activationRule(), 'silu'],
        dimension: [oneOf([1, 2, 3]), 2],
        latentChannels: [integer(2), 32],
        numFnoLayers: [integer(), 4],
        numFnoModes: [either(integer(), listOf(integer())), 16],
        padding: [either(integer(0), listOf(integer(0))), 8],
        paddingType: [oneOf(['constant', 'reflect', 'replicate', 'circular']), 'constant'],
        activationFn: [activationRule(), 'gelu'],
        coordFeatures: [flag(), true],
      }),
    );
    const { dimension, latentChannels: width, numFnoModes, padding, numFnoLayers } = this.options;
    const perAxis = (given: number | readonly number[]) =>
      Array.from({ length: dimension }, (_, d) =>
        typeof given === 'number' ? given : (given[d] ?? 0),
      );
    [this.modes, this.padding] = [perAxis(numFnoModes), perAxis(padding)];
    if (this.modes.includes(0)) {
      throw new ArgumentError(
        `FNO: numFnoModes is ${show(numFnoModes)}, but dimension is ${dimension}.`,
      );
    }

    // Checkpoints hold the one activation under three names.
    this.activation = this.addModule(
      'activation_fn',
      new ActivationLayer(this.options.activationFn),
    );
    this.decoder = this.addModule(
      'decoder_net',
      new FullyConnected({
        inFeatures: width,
        layerSize: this.options.decoderLayerSize,
        outFeatures: this.options.outChannels,
        numLayers: this.options.decoderLayers,
        activationFn: this.options.decoderActivationFn,
      }),
    );
    this.addModule('spec_encoder.activation_fn', this.activation);
    const inputs = this.options.inChannels + (this.options.coordFeatures ? dimension : 0);
    this.lift = [
      pointwise(dimension, inputs, width >> 1),
      this.activation,
      pointwise(dimension, width >> 1, width),
    ].map((layer, i) => this.addModule(`spec_encoder.lift_network.${i}`, layer));
    const spectral = Array.from({ length: numFnoLayers }, (_, i) =>
      this.addModule(`spec_encoder.spconv_layers.${i}`, new SpectralConv(width, this.modes)),
    );
    const taps = this.modes.map(() => 1);
    this.layers = spectral.map((layer, i) => [
      layer,
      this.addModule(`spec_encoder.conv_layers.${i}`, new Weights([width, width, ...taps])),
    ]);
  }

  /** `[batch, inChannels, ...sizes]` to `[batch, outChannels, ...sizes]`, with `dimension` sizes. */
  forward(x: tf.Tensor): tf.Tensor {
    const { inChannels, dimension, coordFeatures } = this.options;
    checkShape('FNO', 'x', x, [
      'batch',
      inChannels,
      ...['depth', 'height', 'width'].slice(-dimension),
    ]);
    const [batch, , ...sizes] = x.shape;
    const fourier = lowestModes(this.paddedSizes(sizes), this.modes);
    const axes = sizes.map((_, d) => d + 1);
    return tf.tidy(() => {
      const values = tf.cast(x, 'float32');
      const input = coordFeatures ? tf.concat([values, coordinates(batch, sizes)], 1) : values;
      const lifted = chain(this.lift, input, (layer, h) => layer.forward(h));
      const channelsLast = tf.transpose(lifted, [0, ...axes.map((d) => d + 1), 1]);
      const padded = chain(axes, channelsLast, (axis, h) => this.pad(h, axis));
      const latent = chain(this.layers, padded, (layer, h) => {
        const y = layer[1].forward(h, { residual: layer[0].forward(h, fourier) });
        return layer === this.layers.at(-1) ? y : this.activation.forward(y);
      });
      const y = this.decoder.forward(tf.slice(latent, 0, [batch, ...sizes, -1]));
      return tf.transpose(y, [0, dimension + 1, ...axes]);
    });
  }

  private paddedSizes(sizes: number[]): number[] {
    const least = this.modes.map((count, d) =>
      Math.max(1, (d < sizes.length - 1 ? count : 2 * count - 2) - this.padding[d]),
    );
    if (sizes.every((size, d) => size >= least[d])) return sizes.map((n, d) => n + this.padding[d]);
    throw new ShapeError(
      `FNO: a grid of ${show(sizes)} is too small for numFnoModes ${show(this.modes)} with padding ` +
        `${show(this.padding)}. It takes ${show(least)} or more.`,
    );
  }

  private pad(x: tf.Tensor, axis: number): tf.Tensor {
    const [size, extra] = [x.shape[axis], this.padding[axis - 1]];
    if (extra === 0) return x;
    const source = PADDINGS[this.options.paddingType];
    const cells = Int32Array.from({ length: size + extra }, (_, i) =>
      i < size ? i : source(i, size),
    );
    const lines = tf.reshape(x, [tf.util.sizeFromShape(x.shape.slice(0, axis)), size, -1]);
    return tf.reshape(RowMap.gather(cells, size).apply(lines), x.shape.with(axis, size + extra));
  }
}
