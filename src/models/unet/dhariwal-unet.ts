import * as tf from '@tensorflow/tfjs-core';
import { integer, listOf, resolveOptions } from '../../core/options.js';
import { PositionalEmbedding } from '../../nn/embeddings.js';
import { Linear, type LinearOptions } from '../../nn/linear.js';
import { Module } from '../../nn/module.js';
import { activate } from '../../ops/activation.js';
import { checkImage, checkShape } from '../../ops/shape.js';
import { dropLabels } from './label-dropout.js';
import { UNetBody } from './unet-body.js';
import { checkHalvable, type UNetOptions, unetRules } from './unet-options.js';

const OWNER = 'DhariwalUNet';

/**
 * The ADM U-Net of Dhariwal and Nichol 2021. Its attention has a head for each 64 channels, so the
 * levels that have it need at least that many. Four defaults differ from {@link SongUNet}'s:
 * `modelChannels` 192, `channelMult` `[1, 2, 3, 4]`, `numBlocks` 3, `attnResolutions`
 * `[32, 16, 8]`.
 */
export class DhariwalUNet extends Module<Required<UNetOptions>> {
  private readonly noise: PositionalEmbedding;
  private readonly augment?: Linear;
  private readonly layers: Linear[];
  private readonly label?: Linear;
  private readonly body: UNetBody;

  constructor(options: UNetOptions) {
    super(
      resolveOptions(OWNER, options, {
        ...unetRules(),
        modelChannels: [integer(), 192],
        channelMult: [listOf(integer()), [1, 2, 3, 4]],
        numBlocks: [integer(0), 3],
        attnResolutions: [listOf(integer(), 0), [32, 16, 8]],
      }),
    );
    const { modelChannels, channelMult, channelMultEmb, labelDim, augmentDim } = this.options;
    const [width, gain] = [modelChannels * channelMultEmb, Math.sqrt(1 / 3)];
    const init = { initMode: 'kaiming_uniform', initWeight: gain, initBias: gain } as const;
    const initZero = { initWeight: 0 };
    const linear = (
      name: string,
      inFeatures: number,
      outFeatures: number,
      rest: Partial<LinearOptions>,
    ) => this.addModule(name, new Linear({ inFeatures, outFeatures, ...rest }));

    this.noise = this.addModule(
      'map_noise',
      new PositionalEmbedding({ numChannels: modelChannels }),
    );
    if (augmentDim > 0) {
      this.augment = linear('map_augment', augmentDim, modelChannels, { bias: false, ...initZero });
    }
    this.layers = [
      linear('map_layer0', modelChannels, width, init),
      linear('map_layer1', width, width, init),
    ];
    if (labelDim > 0) {
      this.label = linear('map_label', labelDim, width, {
        bias: false,
        initWeight: Math.sqrt(labelDim),
      });
    }
    this.body = new UNetBody(
      {
        ...this.options,
        stemChannels: modelChannels * channelMult[0],
        block: { init, initZero },
        bottleneckAttention: true,
        attendInEveryBlock: true,
        headName: () => 'out',
      },
      (name, part) => this.addModule(name, part),
    );
  }

  /**
   * Maps an image and its noise level to an image.
   *
   * @param x - `[batch, inChannels, height, width]`, with sides that every level can halve
   * @param noiseLabels - `[batch]` or `[1]`
   * @param classLabels - `[batch, labelDim]`, when `labelDim` is not 0
   * @param augmentLabels - `[batch, augmentDim]`
   * @returns `[batch, outChannels, height, width]`
   */
  forward(
    x: tf.Tensor,
    noiseLabels: tf.Tensor,
    classLabels?: tf.Tensor,
    augmentLabels?: tf.Tensor,
  ): tf.Tensor {
    const { inChannels, channelMult, labelDim, augmentDim, labelDropout } = this.options;
    checkImage(OWNER, 'x', x, inChannels, 'inChannels');
    checkHalvable(OWNER, x, channelMult.length);
    const [batch] = x.shape;
    checkShape(OWNER, 'noiseLabels', noiseLabels, [[batch, 1]]);
    return tf.tidy(() => {
      let emb = this.noise.forward(noiseLabels);
      if (this.augment && augmentLabels) {
        checkShape(OWNER, 'augmentLabels', augmentLabels, [batch, augmentDim]);
        emb = tf.add(emb, this.augment.forward(augmentLabels));
      }
      emb = this.layers[1].forward(activate(this.layers[0].forward(emb), 'silu'));
      if (this.label) {
        checkShape(OWNER, 'classLabels', classLabels, [batch, labelDim]);
        emb = tf.add(
          emb,
          this.label.forward(dropLabels(classLabels, this.training ? labelDropout : 0)),
        );
      }
      return this.body.forward(x, activate(emb, 'silu'));
    });
  }
}
