import * as tf from '@tensorflow/tfjs-core';
import { scaledNormal } from '../../nn/initial-weights.js';
import { Module } from '../../nn/module.js';
import { softShrink } from '../../ops/activation.js';
import { modeRange, RealFourier } from '../../ops/fourier.js';
import { complexMatrix, linear } from '../../ops/linear.js';
import { gatherFromParallelRegion, scatterToParallelRegion } from '../../parallel/mappings.js';
import { type ProcessGroup, splitSizes } from '../../parallel/process-group.js';
import { splitParameter } from '../../parallel/split-parameters.js';
import { DEVIATION, ScaleShift } from './modulation.js';

/** Options of {@link FourierFilter}. */
export interface FilterOptions {
  /** The tokens down and across. */
  grid: readonly number[];
  embedDim: number;
  numBlocks: number;
  sparsityThreshold: number;
  hardThresholdingFraction: number;
  modulation?: { dim: number; mode: 'complex' | 'real' };
  /** The ranks that share out the blocks, and the MLP's width. Not with a modulation. */
  group?: ProcessGroup;
}

/** Real and imaginary parts. */
type Complex = readonly tf.Tensor[];

const times = ([a, b]: Complex, [c, d]: Complex): Complex => [
  tf.sub(tf.mul(a, c), tf.mul(b, d)),
  tf.add(tf.mul(a, d), tf.mul(b, c)),
];

/** The rows and columns of the spectrum that the filter acts on. */
export function keptModes({
  grid: [height, width],
  hardThresholdingFraction,
  modulation,
}: FilterOptions) {
  // Trained weights depend on this: AFNO counts its modes from the height, and ModAFNO from the
  // shorter side. The rows lie about the highest frequency, not the lowest.
  const total = ((modulation ? Math.min(height, width) : height) >> 1) + 1;
  const kept = Math.floor(total * hardThresholdingFraction);
  const first = total - kept;
  return [
    modeRange(first, Math.max(0, Math.min(height, total + kept) - first)),
    modeRange(0, Math.min(kept, (width >> 1) + 1)),
  ];
}

/**
 * AFNO's token mixer (Guibas et al. 2022): a complex, block-diagonal MLP on each Fourier mode, whose
 * small outputs shrink to zero.
 */
export class FourierFilter extends Module<FilterOptions> {
  private readonly fourier: RealFourier;
  /** The weight and the bias of each of the two layers. */
  private readonly layers: tf.Variable[][];
  private readonly scaleShift?: ScaleShift;

  constructor(options: FilterOptions) {
    super(options);
    const { grid, embedDim, numBlocks, modulation, group } = options;
    const size = embedDim / numBlocks;
    const blocks = (...shape: number[]) => {
      const whole = scaledNormal([2, numBlocks, ...shape], DEVIATION);
      return group ? splitParameter(group, whole, 1) : whole;
    };
    this.fourier = new RealFourier(grid, keptModes(options));
    this.layers = [1, 2].map((n) => [
      this.addParameter(`w${n}`, blocks(size, size)),
      this.addParameter(`b${n}`, blocks(size)),
    ]);
    if (modulation) {
      const features = embedDim * (modulation.mode === 'complex' ? 2 : 1);
      this.scaleShift = this.addModule('scale_shift', new ScaleShift(modulation.dim, features));
    }
  }

  /** `[batch, height, width, embedDim]` to the same shape. */
  forward(x: tf.Tensor, embedding?: tf.Tensor): tf.Tensor {
    const { embedDim, group } = this.options;
    if (this.fourier.modes[1].length === 0) return tf.clone(x);
    if (!group) return this.mix(x, embedding);
    return tf.tidy(() => {
      const own = this.mix(scatterToParallelRegion(x, 3, group));
      return gatherFromParallelRegion(own, 3, splitSizes(embedDim, group.size), group);
    });
  }

  /** Filters the channels of the blocks that this process holds. */
  private mix(x: tf.Tensor, embedding?: tf.Tensor): tf.Tensor {
    const { sparsityThreshold } = this.options;
    const [, numBlocks, size] = (this.layers[0][1] as tf.Tensor as tf.Tensor3D).shape;
    return tf.tidy(() => {
      // With an axis for the blocks, each one's real and imaginary parts end up side by side.
      const spectrum = this.fourier.analyse(
        tf.reshape(x, [...x.shape.slice(0, 3), numBlocks, 1, size]),
      );
      const [first, second] = this.layers.map(([weight, bias]) => ({
        weight: tf.unstack(tf.reshape(weight, [2, 1, numBlocks, size, size])),
        bias: tf.unstack(tf.reshape(bias, [2, 1, numBlocks, 1, size])),
      }));
      const modes = tf.reshape(spectrum, [x.shape[0], -1, 2 * numBlocks * size]);
      const filtered = tf.tidy(() => {
        const hidden = affine(modes, this.modulated(first, embedding));
        return softShrink(affine(hidden, second, 'relu'), sparsityThreshold);
      });
      const y = this.fourier.synthesise(tf.reshape(filtered, spectrum.shape));
      return tf.add(tf.reshape(y, x.shape), x);
    });
  }

  /** Folds each sample's scale and shift into the layer, which is far smaller than its output. */
  private modulated(layer: Layer, embedding?: tf.Tensor): Layer {
    if (!this.scaleShift || !embedding) return layer;
    const { numBlocks, embedDim } = this.options;
    const [scale, shift] = this.scaleShift.forward(embedding).map((values) => {
      const parts = tf.reshape(values, [values.shape[0], -1, numBlocks, 1, embedDim / numBlocks]);
      return tf.unstack(parts, 1);
    });
    const scaled = (z: Complex) =>
      scale.length === 2 ? times(z, scale) : z.map((part) => tf.mul(part, scale[0]));
    const bias = scaled(layer.bias).map((part, i) => tf.add(part, shift[i % shift.length]));
    return { weight: scaled(layer.weight), bias };
  }
}

/** `[1 or batch, blocks, size, size]` and `[1 or batch, blocks, 1, size]`. */
interface Layer {
  weight: Complex;
  bias: Complex;
}

/** Applies an activation and then a layer to `[batch, modes, blocks × 2 × size]`. */
function affine(x: tf.Tensor, { weight: [real, imaginary], bias }: Layer, activation?: 'relu') {
  const matrix = tf.transpose(complexMatrix(real, imaginary), [0, 1, 3, 2]);
  return linear(x, matrix, tf.squeeze(tf.concat([...bias], -1), [2]), { activation });
}
