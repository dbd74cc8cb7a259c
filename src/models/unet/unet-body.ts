import * as tf from '@tensorflow/tfjs-core';
import { Conv2d, type Conv2dOptions } from '../../nn/conv2d.js';
import { GroupNorm } from '../../nn/group-norm.js';
import type { WeightInit } from '../../nn/initial-weights.js';
import type { Module } from '../../nn/module.js';
import { UNetBlock, type UNetBlockOptions } from '../../nn/unet-block.js';
import { checkpoint } from '../../ops/recompute.js';
import { sizes4, toChannelsFirst, toChannelsLast } from '../../ops/shape.js';
import { gridOf, type SongUNetOptions, type UNetOptions } from './unet-options.js';

type Shared = 'encoderType' | 'decoderType' | 'checkpointLevel' | 'bottleneckAttention';

/** All that sets one diffusion U-Net apart from another, but for its embedding. */
export interface UNetDesign extends Required<UNetOptions>, Pick<SongUNetOptions, Shared> {
  stemChannels: number;
  /** What every block is given. */
  block: Partial<UNetBlockOptions> & { init: WeightInit; initZero: WeightInit };
  /** Whether all of a decoder level's blocks may have attention, or only its last. */
  attendInEveryBlock: boolean;
  /** The prefix of the output's norm and convolution, given that of their level. */
  headName(level: string): string;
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

/**
 * The encoder and decoder of the diffusion U-Nets. Its layers belong to the model that `add`s them.
 */
export class UNetBody {
  private readonly stem: Conv2d;
  private readonly encoder: EncoderLevel[];
  private readonly decoder: DecoderLevel[];

  constructor(
    private readonly design: UNetDesign,
    private readonly add: <M extends Module>(name: string, module: M) => M,
  ) {
    const stem = { inChannels: design.inChannels, outChannels: design.stemChannels, kernel: 3 };
    this.stem = this.addConv(`enc.${this.levelName(0)}_conv`, stem);
    const skipChannels = [design.stemChannels];
    this.encoder = this.addEncoder(skipChannels);
    this.decoder = this.addDecoder(skipChannels);
  }

  /**
   * `[batch, inChannels, height, width]` to `[batch, outChannels, height, width]`, inside
   * `tf.tidy`.
   *
   * @param stemOffset - added after the first convolution, `[1, stemChannels, height, width]`
   */
  forward(x: tf.Tensor, emb: tf.Tensor, stemOffset?: tf.Tensor): tf.Tensor {
    const input = toChannelsLast(x);
    const stem = this.stem.forwardChannelsLast(input);
    const first = stemOffset ? tf.add(stem, toChannelsLast(stemOffset)) : stem;
    return toChannelsFirst(this.decode(this.encode(input, first, emb), emb));
  }

  /** The skip connections, finest first. */
  private encode(input: tf.Tensor, x: tf.Tensor, emb: tf.Tensor): tf.Tensor[] {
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
    const { checkpointLevel = 0, imgResolution } = this.design;
    const [, height, width] = sizes4(parts[0]);
    const side = Math.sqrt(height * width) * (block.options.up ? 2 : 1);
    const [fullHeight, fullWidth] = gridOf(imgResolution);
    const threshold = Math.sqrt(fullHeight * fullWidth) / 2 ** checkpointLevel + 1;
    if (checkpointLevel === 0 || side <= threshold) return tf.tidy(() => apply(emb, ...parts));
    return checkpoint(apply, [emb, ...parts], block.parameters());
  }

  /** Pushes the width of each skip connection onto `skipChannels`. */
  private addEncoder(skipChannels: number[]): EncoderLevel[] {
    const { modelChannels, channelMult, numBlocks, encoderType } = this.design;
    let channels = this.design.stemChannels;
    let carried = this.design.inChannels;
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
    const { modelChannels, channelMult, numBlocks, outChannels, decoderType } = this.design;
    let channels = skipChannels[skipChannels.length - 1];
    return [...channelMult.entries()].reverse().map(([depth, multiple]) => {
      const name = `dec.${this.levelName(depth)}`;
      const lowest = depth === channelMult.length - 1;
      const plain = (suffix: string, options: Partial<UNetBlockOptions> = {}) =>
        this.addBlock(`${name}_${suffix}`, channels, channels, options);
      const entry = lowest
        ? [plain('in0', { attention: this.design.bottleneckAttention }), plain('in1')]
        : [plain('up', { up: true })];
      const blocks = skipChannels
        .splice(-numBlocks - 1)
        .reverse()
        .map((skip, i) => {
          const inChannels = channels + skip;
          const attention =
            (i === numBlocks || this.design.attendInEveryBlock) && this.hasAttention(depth);
          channels = modelChannels * multiple;
          return this.addBlock(`${name}_block${i}`, inChannels, channels, { attention });
        });
      if (decoderType !== 'skip' && depth > 0) return { entry, blocks };

      const grow = { inChannels: outChannels, outChannels, kernel: 0, up: true };
      const last = { inChannels: channels, outChannels, kernel: 3, ...this.design.block.initZero };
      const norm = { numChannels: channels, eps: this.design.block.eps, act: 'silu' } as const;
      const prefix = this.design.headName(name);
      const head = {
        up: decoderType === 'skip' && !lowest ? this.addConv(`${name}_aux_up`, grow) : undefined,
        norm: this.add(`${prefix}_norm`, new GroupNorm(norm)),
        conv: this.addConv(`${prefix}_conv`, last),
      };
      return { entry, blocks, head };
    });
  }

  private addConv(name: string, options: Conv2dOptions): Conv2d {
    const { resampleFilter, init } = this.design.block;
    return this.add(name, new Conv2d({ ...init, resampleFilter, ...options }));
  }

  private addBlock(
    name: string,
    inChannels: number,
    outChannels: number,
    options: Partial<UNetBlockOptions>,
  ): UNetBlock {
    const { modelChannels, channelMultEmb, dropout, block } = this.design;
    const sizes = { inChannels, outChannels, embChannels: modelChannels * channelMultEmb };
    return this.add(name, new UNetBlock({ ...sizes, dropout, ...block, ...options }));
  }

  private levelHeight(depth: number): number {
    return gridOf(this.design.imgResolution)[0] >> depth;
  }

  // Checkpoints name a level by its height twice, on grids that are not square too.
  private levelName(depth: number): string {
    return `${this.levelHeight(depth)}x${this.levelHeight(depth)}`;
  }

  private hasAttention(depth: number): boolean {
    return this.design.attnResolutions.includes(this.levelHeight(depth));
  }
}
