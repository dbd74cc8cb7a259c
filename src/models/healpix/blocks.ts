import * as tf from '@tensorflow/tfjs-core';
import { ShapeError } from '../../core/errors.js';
import { finite, integer, object, positive, rule } from '../../core/options.js';
import { ActivationLayer, type ActivationName } from '../../nn/activation.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { activate } from '../../ops/activation.js';
import { chain } from '../../ops/chain.js';
import { conv2d } from '../../ops/conv2d.js';
import type { RowMap } from '../../ops/row-map.js';
import { sizes4 } from '../../ops/shape.js';
import { choose, type HEALPixActivation, type HEALPixBlock, resolvePart } from './config.js';

// Every layer takes and gives `[batch × 12, size, size, channels]`. Its caller owns what it makes.

/** A part of the network. */
export interface Layer extends Module {
  forward(x: tf.Tensor): tf.Tensor;
}

/** The padding of faces of some size with some halo. A model's layers share these. */
export type Padding = (size: number, halo: number) => RowMap;

/** What the encoder or decoder asks of a block. */
export interface Place {
  inputs: number;
  outputs: number;
  latent?: number;
  layers?: number;
  dilation: number;
  padding: Padding;
}

const ACTIVATIONS: Record<string, ActivationName> = {
  CappedGELU: 'capped_gelu',
  CappedLeakyReLU: 'capped_leaky_relu',
  GELU: 'gelu',
  ReLU: 'relu',
  SiLU: 'silu',
  ELU: 'elu',
  Tanh: 'tanh',
};

const odd = () => rule<number>('an odd number', (n) => integer().accepts(n) && n % 2 === 1);

/** The activation that a block names, as a list of one or none. */
export function makeActivation(config: HEALPixActivation | null): ActivationLayer[] {
  if (!config) return [];
  const { capValue } = resolvePart<{ capValue?: number }>('activation', config, {
    capValue: [finite(), 1],
  });
  return [new ActivationLayer(choose('an activation', config, ACTIVATIONS), capValue)];
}

/** A convolution whose margins come from the neighbouring faces. */
class FaceConv extends Module implements Layer {
  private readonly weights: Weights;
  private readonly halo: number;

  constructor(
    inputs: number,
    outputs: number,
    taps: number,
    private readonly place: Place,
  ) {
    super();
    this.halo = (taps >> 1) * place.dilation;
    this.weights = this.addModule(
      `layers.${taps > 1 ? 1 : 0}`,
      new Weights([outputs, inputs, taps, taps]),
    );
  }

  forward(x: tf.Tensor): tf.Tensor {
    const [{ halo, place, weights }, [faces, size, , channels]] = [this, sizes4(x)];
    if (halo === 0) return weights.forward(x);
    if (halo > size) {
      throw new ShapeError(
        `HEALPixRecUNet: a level has faces of ${size}, but its dilation takes ${halo} or more.`,
      );
    }
    const padded = place.padding(size, halo).apply(tf.reshape(x, [faces / 12, -1, channels]));
    const images = tf.reshape(padded, [faces, size + 2 * halo, size + 2 * halo, channels]);
    return conv2d(images, weights.weight, { bias: weights.bias, dilation: place.dilation });
  }
}

/** Layers in a row, beside a shortcut if it has one. */
interface Branch {
  layers: Layer[];
  shortcut?: Layer | 'identity';
}

/** Branches in a row, under the names that checkpoints give them. */
class Branches extends Module implements Layer {
  constructor(
    private readonly branches: Branch[],
    name: (part: string, index: number) => string,
  ) {
    super();
    branches.forEach(({ layers, shortcut }, b) => {
      if (shortcut instanceof Module) this.addModule(name('skip_module', b), shortcut);
      layers.forEach((layer, i) => this.addModule(`${name('convblock', b)}.${i}`, layer));
    });
  }

  forward(x: tf.Tensor): tf.Tensor {
    return chain(this.branches, x, ({ layers, shortcut }, input) => {
      const y = chain(layers, input, (layer, h) => layer.forward(h));
      return shortcut ? tf.add(y, shortcut === 'identity' ? input : shortcut.forward(input)) : y;
    });
  }
}

/** One of the convolution blocks. */
export function makeConvBlock(name: string, config: HEALPixBlock, place: Place): Layer {
  const { inputs, outputs } = place;
  const options = resolvePart<
    Omit<HEALPixBlock, '_target_' | 'pooling' | 'upsampling' | 'scaleFactor'>
  >(name, config, {
    activation: [object(), null],
    kernelSize: [odd(), 3],
    upscaleFactor: [positive(), 4],
    nLayers: [integer(), 1],
    latentChannels: [integer(), null],
  });
  const taps = options.kernelSize;
  const count = place.layers ?? options.nLayers;
  const activation = makeActivation(options.activation);
  const latentOr = (fallback: number) => place.latent ?? options.latentChannels ?? fallback;
  const latent = latentOr(1);
  const wide = Math.floor(latent * options.upscaleFactor);
  /** Convolutions through these widths, each with the activation. */
  const convs = (widths: number[], sizes: number[]): Layer[] =>
    sizes.flatMap((size, i) => [
      new FaceConv(widths[i], widths[i + 1], size, place),
      ...activation,
    ]);
  const shortcut = (from: number, to: number, same = from === to) =>
    same ? ('identity' as const) : new FaceConv(from, to, 1, place);
  const inverted = (from: number, to: number): Branch => ({
    shortcut: shortcut(from, to),
    layers: convs([from, latent, wide, to], [taps, 1, 1]),
  });
  const symmetric = (from: number): Branch => ({
    // PhysicsNeMo compares with the latent width here, and fails if the outputs then differ.
    shortcut: shortcut(from, outputs, from === latent && from === outputs),
    layers: convs([from, latent, wide, latent, outputs], [taps, 1, 1, taps]),
  });
  const single = (branch: Branch) => new Branches([branch], (part) => part);
  const repeated = <T>(length: number, value: T) => new Array<T>(length).fill(value);

  return choose(name, config, {
    BasicConvBlock: () => {
      const inner = repeated(count - 1, latentOr(Math.max(inputs, outputs)));
      return single({ layers: convs([inputs, ...inner, outputs], repeated(count, taps)) });
    },
    ConvNeXtBlock: () =>
      single({
        shortcut: shortcut(inputs, outputs),
        layers: [
          ...convs([inputs, wide, wide], [taps, taps]),
          new FaceConv(wide, outputs, 1, place),
        ],
      }),
    DoubleConvNeXtBlock: () =>
      new Branches(
        [inverted(inputs, latent), inverted(latent, outputs)],
        (part, i) => part + (i + 1),
      ),
    SymmetricConvNeXtBlock: () => single(symmetric(inputs)),
    Multi_SymmetricConvNeXtBlock: () =>
      new Branches(
        [inputs, ...repeated(count - 1, outputs)].map(symmetric),
        (part, i) => `blocks.${i}.${part}`,
      ),
  })();
}

/** A gated recurrent unit whose gates are convolutions. It holds no state: its caller does. */
export class ConvGru extends Module {
  private readonly gates: FaceConv;
  private readonly candidate: FaceConv;

  constructor(config: HEALPixBlock, channels: number, padding: Padding) {
    super();
    choose('recurrentBlock', config, { ConvGRUBlock: true });
    const { kernelSize } = resolvePart<{ kernelSize?: number }>('recurrentBlock', config, {
      kernelSize: [odd(), 1],
    });
    const place = { inputs: 2 * channels, outputs: channels, dilation: 1, padding };
    this.gates = this.addModule(
      'conv_gates',
      new FaceConv(2 * channels, 2 * channels, kernelSize, place),
    );
    this.candidate = this.addModule(
      'conv_can',
      new FaceConv(2 * channels, channels, kernelSize, place),
    );
  }

  /** The next state, shaped as x. */
  forward(x: tf.Tensor, state: tf.Tensor = tf.zerosLike(x)): tf.Tensor {
    const [reset, update] = tf.split(
      activate(this.gates.forward(tf.concat([x, state], 3)), 'sigmoid'),
      2,
      3,
    );
    const proposal = activate(
      this.candidate.forward(tf.concat([x, tf.mul(reset, state)], 3)),
      'tanh',
    );
    return tf.add(state, tf.mul(update, tf.sub(proposal, state)));
  }
}
