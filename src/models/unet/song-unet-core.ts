import * as tf from '@tensorflow/tfjs-core';
import { FourierEmbedding, PositionalEmbedding } from '../../nn/embeddings.js';
import { scaledNormal } from '../../nn/initial-weights.js';
import { Linear } from '../../nn/linear.js';
import { Module } from '../../nn/module.js';
import { activate } from '../../ops/activation.js';
import { checkShape } from '../../ops/shape.js';
import { dropLabels } from './label-dropout.js';
import { UNetBody, type UNetDesign } from './unet-body.js';
import { checkHalvable, gridOf, type SongUNetOptions } from './unet-options.js';

const INIT = { initMode: 'xavier_uniform' } as const;

/** What a U-Net is conditioned on, besides its input. */
export interface Labels {
  noiseLabels: tf.Tensor;
  classLabels?: tf.Tensor;
  augmentLabels?: tf.Tensor;
}

interface Mapping {
  noise: PositionalEmbedding | FourierEmbedding;
  label?: Linear;
  augment?: Linear;
  layers: Linear[];
}

const designOf = (options: Required<SongUNetOptions>): UNetDesign => ({
  ...options,
  stemChannels: options.modelChannels,
  block: {
    numHeads: 1,
    skipScale: Math.SQRT1_2,
    eps: 1e-6,
    resampleFilter: options.resampleFilter,
    resampleProj: true,
    adaptiveScale: false,
    init: INIT,
    initZero: { ...INIT, initWeight: 1e-5 },
    initAttn: { ...INIT, initWeight: Math.sqrt(0.2) },
    act: options.act,
  },
  attendInEveryBlock: false,
  headName: (level) => `${level}_aux`,
});

/** The network of Song et al. 2021, behind {@link SongUNet} and {@link SongUNetPosEmbd}. */
export abstract class SongUNetCore<
  Options extends Required<SongUNetOptions>,
> extends Module<Options> {
  private readonly spatialEmbedding?: tf.Variable;
  private readonly mapping?: Mapping;
  private readonly body: UNetBody;

  protected constructor(
    private readonly owner: string,
    options: Options,
  ) {
    super(options);
    if (options.additivePosEmbed) {
      const shape = [1, options.modelChannels, ...gridOf(options.imgResolution)];
      this.spatialEmbedding = this.addParameter('spatial_emb', scaledNormal(shape, 0.02));
    }
    if (options.embeddingType !== 'zero') this.mapping = this.addMapping();
    this.body = new UNetBody(designOf(options), (name, part) => this.addModule(name, part));
  }

  /** @internal `[batch, inChannels, height, width]` to `[batch, outChannels, height, width]`. */
  protected run(x: tf.Tensor, labels: Labels): tf.Tensor {
    const { owner, spatialEmbedding: offset } = this;
    checkHalvable(owner, x, this.options.channelMult.length);
    if (offset) {
      checkShape(`${owner} with additivePosEmbed`, 'x', x, [
        'batch',
        'channels',
        ...offset.shape.slice(2),
      ]);
    }
    return tf.tidy(() => this.body.forward(x, this.embed(labels, x.shape[0]), offset));
  }

  private embed({ noiseLabels, classLabels, augmentLabels }: Labels, batch: number): tf.Tensor {
    const { modelChannels, channelMultEmb, labelDim, augmentDim, labelDropout } = this.options;
    if (!this.mapping) return tf.zeros([1, modelChannels * channelMultEmb]);
    const { noise, label, augment, layers } = this.mapping;
    checkShape(this.owner, 'noiseLabels', noiseLabels, [[batch, 1]]);
    // Trained weights expect the sines before the cosines.
    let emb: tf.Tensor = tf.concat(tf.split(noise.forward(noiseLabels), 2, 1).reverse(), 1);
    if (label) {
      checkShape(this.owner, 'classLabels', classLabels, [batch, labelDim]);
      const shown = dropLabels(classLabels, this.training ? labelDropout : 0);
      emb = tf.add(emb, label.forward(tf.mul(shown, Math.sqrt(labelDim))));
    }
    if (augment && augmentLabels) {
      checkShape(this.owner, 'augmentLabels', augmentLabels, [batch, augmentDim]);
      emb = tf.add(emb, augment.forward(augmentLabels));
    }
    return layers.reduce((h, layer) => activate(layer.forward(h), 'silu'), emb);
  }

  private addMapping(): Mapping {
    const { modelChannels, channelMultEmb, channelMultNoise, labelDim, augmentDim } = this.options;
    const numChannels = modelChannels * channelMultNoise;
    const embChannels = modelChannels * channelMultEmb;
    const linear = (name: string, inFeatures: number, outFeatures: number, bias = true) =>
      this.addModule(name, new Linear({ inFeatures, outFeatures, bias, ...INIT }));
    return {
      noise: this.addModule(
        'map_noise',
        this.options.embeddingType === 'fourier'
          ? new FourierEmbedding({ numChannels })
          : new PositionalEmbedding({ numChannels, endpoint: true }),
      ),
      label: labelDim > 0 ? linear('map_label', labelDim, numChannels) : undefined,
      augment: augmentDim > 0 ? linear('map_augment', augmentDim, numChannels, false) : undefined,
      layers: [
        linear('map_layer0', numChannels, embChannels),
        linear('map_layer1', embChannels, embChannels),
      ],
    };
  }
}
