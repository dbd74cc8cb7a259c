import * as tf from '@tensorflow/tfjs-core';
import { Conv2d, type Conv2dOptions } from '../../nn/conv2d.js';
import { FourierEmbedding, PositionalEmbedding } from '../../nn/embeddings.js';
import { GroupNorm } from '../../nn/group-norm.js';
import { scaledNormal } from '../../nn/initial-weights.js';
import { Linear } from '../../nn/linear.js';
import { Module } from '../../nn/module.js';
import { UNetBlock, type UNetBlockOptions } from '../../nn/unet-block.js';
import { activate } from '../../ops/activation.js';
import { checkpoint } from '../../ops/recompute.js';
import { checkShape, sizes4, toChannelsFirst, toChannelsLast } from '../../ops/shape.js';
import { dropLabels } from './label-dropout.js';
import { checkHalvable, gridOf, type SongUNetOptions } from './unet-options.js';

const INIT = { initMode: 'xavier_uniform' } as const;
const INIT_ZERO = { initMode: 'xavier_uniform', initWeight: 1e-5 } as const;
const EPS = 1e-6;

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

interface EncoderLevel {
  down?: UNetBlock;
  /** The `skip` encoder: shrinks the network's input, and projects it into this level. */
  inputSkip?: [shrink: Conv2d, project: Conv2d];
  /** The `residual` encoder: carries the entry of the level above into this one. */
  inputResidual?: Conv2d;
  blocks: UNetBlock[];
}

interface DecoderLevel {
  /** Blocks that take no skip connection: the bottleneck, or the step up. */
  entry: UNetBlock[];
  blocks: UNetBlock[];
  head?: { up?: Conv2d; norm: GroupNorm; conv: Conv2d };
}

/** The network of Song et al. 2021, behind {@link SongUNet} and {@link SongUNetPosEmbd}. */
export abstract class SongUNetCore<
  Options extends Required<SongUNetOptions>,
> extends Module<Options> {
  private readonly spatialEmbedding?: tf.Variable;
  private readonly mapping?: Mapping;
  private readonly stem: Conv2d;
  private readonly encoder: EncoderLevel[];
  private readonly decoder: DecoderLevel[];

  protected constructor(
    private readonly owner: string,
    options: Options,
  ) {
    super(options);
    const { inChannels, modelChannels, imgResolution } = options;
    if (options.additivePosEmbed) {
      const shape = [1, modelChannels, ...gridOf(imgResolution)];
      this.spatialEmbedding = this.addParameter('spatial_emb', scaledNormal(shape, 0.02));
    }
    if (options.embeddingType !== 'zero') this.mapping = this.addMapping();
    const stem = { inChannels, outChannels: modelChannels, kernel: 3 };
    this.stem = this.addConv(`enc.${this.levelName(0)}_conv`, stem);
    const skipChannels = [modelChannels];
    this.encoder = this.addEncoder(skipChannels);
    this.decoder = this.addDecoder(skipChannels);
  }

  /** @internal `[batch, inChannels, height, width]` to `[batch, outChannels, height, width]`. */
  protected run(x: tf.Tensor, labels: Labels): tf.Tensor {
    checkHalvable(this.owner, x, this.encoder.length);
    if (this.spatialEmbedding) {
      const grid = gridOf(this.options.imgResolution);
      checkShape(`${this.owner} with additivePosEmbed`, 'x', x, ['batch', 'channels', ...grid]);
    }
    return tf.tidy(() => {
      const emb = this.embed(labels, x.shape[0]);
      return toChannelsFirst(this.decode(this.encode(toChannelsLast(x), emb), emb));
    });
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

  /** The skip connections, finest first. */
  private encode(input: tf.Tensor, emb: tf.Tensor): tf.Tensor[] {
    let x = this.stem.forwardChannelsLast(input);
    if (this.spatialEmbedding) x = tf.add(x, toChannelsLast(this.spatialEmbedding));
    const skips: tf.Tensor[] = [];
    let carried = input;
    for (const { down, inputSkip, inputResidual, blocks } of this.encoder) {
      if (down) x = this.applyBlock(down, emb, x);
      if (inputSkip) {
        carried = inputSkip[0].forwardChannelsLast(carried);
        x = inputSkip[1].forwardChannelsLast(carried, { residual: x });
      }
      if (inputResidual) {
        x = carried = tf.mul(tf.add(x, inputResidual.forwardChannelsLast(carried)), Math.SQRT1_2);
      }
      skips.push(x);
      for (const block of blocks) skips.push((x = this.applyBlock(block, emb, x)));
    }
    return skips;
  }

  /** Disposes each tensor as soon as it is spent, which bounds the memory of inference. */
  private decode(skips: tf.Tensor[], emb: tf.Tensor): tf.Tensor {
    let x = tf.clone(skips[skips.length - 1]);
    let output: tf.Tensor | undefined;
    const advance = (block: UNetBlock, ...parts: tf.Tensor[]) => {
      x = this.applyBlock(block, emb, ...parts);
      tf.dispose(parts);
    };
    for (const { entry, blocks, head } of this.decoder) {
      for (const block of entry) advance(block, x);
      for (const block of blocks) advance(block, x, ...skips.splice(-1));
      if (head) {
        const residual = output && head.up?.forwardChannelsLast(output);
        output = head.conv.forwardChannelsLast(head.norm.forwardChannelsLast(x), { residual });
      }
    }
    return output ?? x;
  }

  /** Applies a block to the `parts` joined along their channels. */
  private applyBlock(block: UNetBlock, emb: tf.Tensor, ...parts: tf.Tensor[]): tf.Tensor {
    const apply = (embedding: tf.Tensor, ...images: tf.Tensor[]) =>
      block.forwardChannelsLast(images.length > 1 ? tf.concat(images, 3) : images[0], embedding);
    const { checkpointLevel, imgResolution } = this.options;
    const [, height, width] = sizes4(parts[0]);
    const side = Math.sqrt(height * width) * (block.options.up ? 2 : 1);
    const [fullHeight, fullWidth] = gridOf(imgResolution);
    const threshold = Math.sqrt(fullHeight * fullWidth) / 2 ** checkpointLevel + 1;
    if (checkpointLevel === 0 || side <= threshold) return tf.tidy(() => apply(emb, ...parts));
    return checkpoint(apply, [emb, ...parts], block.parameters());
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

  /** Pushes the width of each skip connection onto `skipChannels`. */
  private addEncoder(skipChannels: number[]): EncoderLevel[] {
    const { modelChannels, channelMult, numBlocks, encoderType } = this.options;
    let channels = modelChannels;
    let carried = this.options.inChannels;
    return channelMult.map((multiple, depth) => {
      const name = `enc.${this.levelName(depth)}`;
      const level: EncoderLevel = { blocks: [] };
      const block = (suffix: string, outChannels: number, options: Partial<UNetBlockOptions>) => {
        const made = this.addBlock(`${name}_${suffix}`, channels, outChannels, options);
        skipChannels.push((channels = outChannels));
        return made;
      };
      if (depth > 0) {
        level.down = block('down', channels, { down: true });
        const into = { inChannels: carried, outChannels: channels };
        if (encoderType === 'skip') {
          level.inputSkip = [
            this.addConv(`${name}_aux_down`, {
              ...into,
              outChannels: carried,
              kernel: 0,
              down: true,
            }),
            this.addConv(`${name}_aux_skip`, { ...into, kernel: 1 }),
          ];
        } else if (encoderType === 'residual') {
          const options = { ...into, kernel: 3, down: true, fusedResample: true };
          level.inputResidual = this.addConv(`${name}_aux_residual`, options);
          carried = channels;
        }
      }
      const attention = this.hasAttention(depth);
      for (let i = 0; i < numBlocks; i++) {
        level.blocks.push(block(`block${i}`, modelChannels * multiple, { attention }));
      }
      return level;
    });
  }

  private addDecoder(skipChannels: number[]): DecoderLevel[] {
    const { modelChannels, channelMult, numBlocks, outChannels, decoderType } = this.options;
    let channels = skipChannels[skipChannels.length - 1];
    return [...channelMult.entries()].reverse().map(([depth, multiple]) => {
      const name = `dec.${this.levelName(depth)}`;
      const lowest = depth === channelMult.length - 1;
      const plain = (suffix: string, options: Partial<UNetBlockOptions> = {}) =>
        this.addBlock(`${name}_${suffix}`, channels, channels, options);
      const entry = lowest
        ? [plain('in0', { attention: this.options.bottleneckAttention }), plain('in1')]
        : [plain('up', { up: true })];
      const blocks = skipChannels
        .splice(-numBlocks - 1)
        .reverse()
        .map((skip, i) => {
          const inChannels = channels + skip;
          const attention = i === numBlocks && this.hasAttention(depth);
          channels = modelChannels * multiple;
          return this.addBlock(`${name}_block${i}`, inChannels, channels, { attention });
        });
      if (decoderType !== 'skip' && depth > 0) return { entry, blocks };

      const grow = { inChannels: outChannels, outChannels, kernel: 0, up: true };
      const last = { inChannels: channels, outChannels, kernel: 3, ...INIT_ZERO };
      const norm = { numChannels: channels, eps: EPS, act: 'silu' } as const;
      const head = {
        up: decoderType === 'skip' && !lowest ? this.addConv(`${name}_aux_up`, grow) : undefined,
        norm: this.addModule(`${name}_aux_norm`, new GroupNorm(norm)),
        conv: this.addConv(`${name}_aux_conv`, last),
      };
      return { entry, blocks, head };
    });
  }

  private addConv(name: string, options: Conv2dOptions): Conv2d {
    const { resampleFilter } = this.options;
    return this.addModule(name, new Conv2d({ ...INIT, resampleFilter, ...options }));
  }

  private addBlock(
    name: string,
    inChannels: number,
    outChannels: number,
    options: Partial<UNetBlockOptions>,
  ): UNetBlock {
    const { modelChannels, channelMultEmb, dropout, resampleFilter, act } = this.options;
    const block = new UNetBlock({
      inChannels,
      outChannels,
      embChannels: modelChannels * channelMultEmb,
      numHeads: 1,
      dropout,
      skipScale: Math.SQRT1_2,
      eps: EPS,
      resampleFilter,
      resampleProj: true,
      adaptiveScale: false,
      init: INIT,
      initZero: INIT_ZERO,
      initAttn: { ...INIT, initWeight: Math.sqrt(0.2) },
      act,
      ...options,
    });
    return this.addModule(name, block);
  }

  private levelHeight(depth: number): number {
    return gridOf(this.options.imgResolution)[0] >> depth;
  }

  // Checkpoints name a level by its height twice, on grids that are not square too.
  private levelName(depth: number): string {
    return `${this.levelHeight(depth)}x${this.levelHeight(depth)}`;
  }

  private hasAttention(depth: number): boolean {
    return this.options.attnResolutions.includes(this.levelHeight(depth));
  }
}
