import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../../core/errors.js';
import { memo } from '../../core/memo.js';
import { integer, listOf, object } from '../../core/options.js';
import { healpixPadding } from '../../graph/healpix.js';
import type { Module } from '../../nn/module.js';
import { ConvGru, type Layer, makeConvBlock } from './blocks.js';
import {
  type HEALPixDecoder,
  type HEALPixEncoder,
  type HEALPixLevels,
  resolvePart,
} from './config.js';
import { makePool, makeUpsampler, type Resampler } from './resamplers.js';

/** The state of each level's recurrent unit. It is empty after a reset. */
export type Memory = tf.Tensor[];

const levelRules = (nChannels: number[], nLayers: number[]) =>
  ({
    convBlock: object<HEALPixLevels['convBlock']>(),
    recurrentBlock: [object<HEALPixLevels['convBlock']>(), null],
    nChannels: [listOf(integer()), nChannels],
    nLayers: [listOf(integer()), nLayers],
    dilations: [listOf(integer()), null],
  }) as const;

/** A U-Net on the faces of HEALPix, with a recurrent unit at each level of its decoder. */
export class FaceUNet {
  /** Faces must be a multiple of this. */
  readonly sizeStep: number;
  private readonly down: { pool?: Resampler; conv: Layer }[];
  private readonly up: { enlarge?: Resampler; conv: Layer; gru?: ConvGru }[];
  private readonly output: Layer;

  /** @param add - gives a part to the module that owns it */
  constructor(
    config: { encoder: HEALPixEncoder; decoder: HEALPixDecoder },
    [inputs, outputs]: number[],
    add: <M extends Module>(name: string, part: M) => M,
  ) {
    const encoder = resolvePart<HEALPixEncoder>('encoder', config.encoder, {
      ...levelRules([16, 32, 64], [2, 2, 1]),
      downSamplingBlock: object(),
    });
    const decoder = resolvePart<HEALPixDecoder>('decoder', config.decoder, {
      ...levelRules([64, 32, 16], [1, 2, 2]),
      upSamplingBlock: object(),
      outputLayer: object(),
    });
    const [widths, levels] = [decoder.nChannels, decoder.nChannels.length];
    const lists = [encoder, decoder].flatMap(({ nLayers, dilations }) => [
      nLayers,
      dilations ?? widths,
    ]);
    if (
      String(encoder.nChannels) !== String(widths.toReversed()) ||
      lists.some(({ length }) => length < levels)
    ) {
      throw new ArgumentError(
        `HEALPixRecUNet: the decoder's nChannels ${show(widths)} must be the encoder's ` +
          `${show(encoder.nChannels)} reversed, and nLayers and dilations need a value for each.`,
      );
    }

    const padding = memo(healpixPadding);
    const convBlock = (side: Required<HEALPixLevels>, n: number, from: number, to: number) => {
      const [latent, layers, dilation] = [
        side.nChannels[n],
        side.nLayers[n],
        side.dilations?.[n] ?? 1,
      ];
      return makeConvBlock('convBlock', side.convBlock, {
        inputs: from,
        outputs: to,
        latent,
        layers,
        dilation,
        padding,
      });
    };
    this.down = encoder.nChannels.map((width, n, all) => ({
      pool: n > 0 ? makePool(encoder.downSamplingBlock) : undefined,
      conv: add(
        `encoder.encoder.${n}.${Math.min(n, 1)}`,
        convBlock(encoder, n, all[n - 1] ?? inputs, width),
      ),
    }));
    this.up = widths.map((width, n) => {
      const [name, next, { recurrentBlock }] = [
        `decoder.decoder.${n}`,
        widths[n + 1] ?? width,
        decoder,
      ];
      return {
        enlarge:
          n > 0 ? add(`${name}.upsamp`, makeUpsampler(decoder.upSamplingBlock, width)) : undefined,
        conv: add(`${name}.conv`, convBlock(decoder, n, n > 0 ? 2 * width : width, next)),
        gru: recurrentBlock
          ? add(`${name}.recurrent`, new ConvGru(recurrentBlock, next, padding))
          : undefined,
      };
    });
    const last = {
      inputs: widths[levels - 1],
      outputs,
      dilation: decoder.dilations?.at(-1) ?? 1,
      padding,
    };
    this.output = add(
      'decoder.output_layer',
      makeConvBlock('outputLayer', decoder.outputLayer, last),
    );

    const [shrink = 1, grow = 1] = [this.down[1]?.pool?.factor, this.up[1]?.enlarge?.factor];
    if (shrink !== grow) {
      throw new ArgumentError(
        `HEALPixRecUNet: the encoder pools by ${shrink}, but the decoder enlarges by ${grow}.`,
      );
    }
    this.sizeStep = shrink ** (levels - 1);
  }

  /** One pass over `[batch × 12, size, size, inputs]`, and the memory after it. */
  forward(x: tf.Tensor, memory: Memory): { y: tf.Tensor; memory: Memory } {
    return tf.tidy(() => {
      const skips: tf.Tensor[] = [];
      for (const { pool, conv } of this.down)
        skips.unshift(conv.forward(pool?.forward(skips[0]) ?? x));
      const next: Memory = [];
      const top = this.up.reduce((below, { enlarge, conv, gru }, n) => {
        const h = conv.forward(enlarge ? tf.concat([enlarge.forward(below), skips[n]], 3) : below);
        return gru ? tf.add(h, (next[n] = gru.forward(h, memory.at(n)))) : h;
      }, skips[0]);
      return { y: this.output.forward(top), memory: next };
    });
  }
}
