import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError, show } from '../../core/errors.js';
import { integer, listOf, resolveOptions } from '../../core/options.js';
import { LayerNorm } from '../../nn/layer-norm.js';
import { Module } from '../../nn/module.js';
import { Weights } from '../../nn/weights.js';
import { checkMultiples, checkShape, toChannelsFirst, toChannelsLast } from '../../ops/shape.js';
import { ConvBlock, SwinStage } from './swin-layers.js';

const SCALES = 4;
const [ENCODER_DEPTH, DECODER_DEPTH] = [2, 12];

/** Options of {@link SwinRNN}. */
export interface SwinRNNOptions {
  /** `[times, height, width]`, with multiples of 8 as height and width. Default: `[2, 720, 1440]`. */
  imgSize?: readonly number[];
  /** `[times, 1, 1]`, which is the default and the only one that the architecture allows. */
  patchSize?: readonly number[];
  /** Default: 70. */
  inChans?: number;
  /** The same as `inChans`, since the model adds a change to its input. Default: 70. */
  outChans?: number;
  /** Default: 1536. */
  embedDim?: number;
  /** The groups of its norms, which must divide `embedDim`. Default: 32. */
  numGroups?: number;
  /** Default: 8. */
  numHeads?: number;
  /** Default: 7. */
  windowSize?: number;
}

function resolve(given: SwinRNNOptions): Required<SwinRNNOptions> {
  const options = resolveOptions('SwinRNN', given, {
    imgSize: [listOf(integer(), 3, 3), [2, 720, 1440]],
    patchSize: [listOf(integer(), 3, 3), [given?.imgSize?.[0] ?? 2, 1, 1]],
    inChans: [integer(), 70],
    outChans: [integer(), 70],
    embedDim: [integer(), 1536],
    numGroups: [integer(), 32],
    numHeads: [integer(), 8],
    windowSize: [integer(), 7],
  });
  const {
    imgSize: [times, ...grid],
    patchSize,
    inChans,
    outChans,
    embedDim,
    numGroups,
  } = options;
  const step = 2 ** (SCALES - 1);
  checkMultiples('SwinRNN', 'the grid of imgSize', grid, [step, step], `its ${SCALES} scales`);
  const problem = [
    String(patchSize) !== String([times, 1, 1]) &&
      `patchSize is ${show(patchSize)}, but must be ${show([times, 1, 1])}`,
    outChans !== inChans && `outChans is ${outChans}, but must be inChans, ${inChans}`,
    embedDim % numGroups !== 0 && `numGroups (${numGroups}) must divide embedDim (${embedDim})`,
  ].find(Boolean);
  if (problem) throw new ArgumentError(`SwinRNN: ${problem}.`);
  return options;
}

/** The parts at one scale. */
interface Scale {
  encode: SwinStage;
  /** To the next scale: one for the hidden state, and one for the latest fields. */
  down: ConvBlock[];
  join: Weights;
  decode: SwinStage;
}

/** SwinRNN (Hu et al. 2023): Swin Transformers at four scales, which predict the next change. */
export class SwinRNN extends Module<Required<SwinRNNOptions>> {
  private readonly embed: Weights;
  private readonly norm: LayerNorm;
  private readonly scales: Scale[];
  /** From the coarsest scale to the prediction. */
  private readonly up: ConvBlock[];

  constructor(options: SwinRNNOptions = {}) {
    super(resolve(options));
    const { imgSize, patchSize, inChans: channels, embedDim: width, numGroups } = this.options;
    this.embed = this.addModule(
      'cube_embedding.proj',
      new Weights([width, channels, ...patchSize]),
    );
    this.norm = this.addModule('cube_embedding.norm', new LayerNorm(width));
    this.scales = Array.from({ length: SCALES }, (_, scale) => {
      const [n, grid] = [scale + 1, imgSize.slice(1).map((size) => size >> scale)];
      return {
        encode: this.addModule(`swin_block${n}`, new SwinStage(this.options, grid, ENCODER_DEPTH)),
        down:
          n < SCALES
            ? [
                this.addModule(`down${n}`, new ConvBlock(width, width, numGroups, 'down')),
                this.addModule(`down${n}x`, new ConvBlock(channels, channels, channels, 'down')),
              ]
            : [],
        join: this.addModule(`lin_proj${n}`, new Weights([width, width + channels])),
        decode: this.addModule(
          `swin_decoder${n}`,
          new SwinStage(this.options, grid, DECODER_DEPTH),
        ),
      };
    });
    this.up = [
      ...[3, 2, 1].map((n) =>
        this.addModule(
          `up${n}x`,
          new ConvBlock(n === 3 ? width : 2 * width, width, numGroups, 'up'),
        ),
      ),
      this.addModule('pred', new ConvBlock(2 * width, channels, channels)),
    ];
  }

  /** `[batch, inChans, ...imgSize]` to the next time, `[batch, outChans, height, width]`. */
  forward(x: tf.Tensor): tf.Tensor {
    const {
      imgSize: [times, ...grid],
      inChans,
    } = this.options;
    checkShape('SwinRNN', 'x', x, ['batch', inChans, times, ...grid]);
    return tf.tidy(() => {
      const history = toChannelsLast(tf.reshape(x, [x.shape[0], inChans * times, ...grid]));
      const latest = tf.reshape(tf.slice(tf.reshape(history, [-1, times]), [0, times - 1]), [
        x.shape[0],
        ...grid,
        inChans,
      ]);
      let [hidden, fields] = [this.norm.forward(this.embed.forward(history)), latest];
      const states = this.scales.map(({ encode, down, join, decode }) => {
        const encoded = encode.forward(hidden);
        const state = tf.tidy(() =>
          tf.add(encoded, decode.forward(join.forward(tf.concat([fields, encoded], 3)))),
        );
        if (down.length > 0) [hidden, fields] = [down[0].forward(encoded), down[1].forward(fields)];
        return state;
      });
      const [coarsest, ...finer] = states.reverse();
      const change = finer.reduce(
        (below, state, i) => this.up[i + 1].forward(tf.concat([state, below], 3)),
        this.up[0].forward(coarsest),
      );
      return toChannelsFirst(tf.add(latest, change));
    });
  }
}
