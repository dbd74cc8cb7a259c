import * as tf from '@tensorflow/tfjs-core';
import { clampIndex } from '../../core/clamp.js';
import { RunningMoments } from '../../core/moments.js';
import { breathe, type LongWorkOptions } from '../../core/progress.js';
import { checkShape } from '../../ops/shape.js';
import { joinPlanes } from '../grid.js';
import {
  type ChannelScale,
  type DownscalingDataset,
  type DownscalingSample,
  gridsOf,
  readChecked,
} from './downscaling-dataset.js';

type Side = keyof DownscalingSample;

async function measure(dataset: DownscalingDataset, { onProgress, signal }: LongWorkOptions) {
  const [grids, { length }] = [gridsOf(dataset), dataset.time()];
  const [input, output] = [dataset.inputChannels(), dataset.outputChannels()].map((channels) =>
    channels.map(() => new RunningMoments()),
  );
  for (let index = 0; index < length; index++) {
    const sample = await readChecked(dataset, grids, index);
    input.forEach((moments, c) => moments.add(sample.input[c]));
    output.forEach((moments, c) => moments.add(sample.output[c]));
    onProgress?.({ fraction: (index + 1) / length });
    await breathe(signal);
  }
  const scaleOf = ({ mean, deviation }: RunningMoments) => ({ mean, std: deviation || 1 });
  return { input: input.map(scaleOf), output: output.map(scaleOf) };
}

/** A dataset as PhysicsNeMo's downscaling networks take it: standardised, and all on the fine grid. */
export class NormalizedDataset {
  /** The number of samples. */
  readonly length: number;
  private readonly grids;

  private constructor(
    private readonly dataset: DownscalingDataset,
    /** For each channel. */
    readonly statistics: Record<'input' | 'output', ChannelScale[]>,
  ) {
    this.grids = gridsOf(dataset);
    this.length = dataset.time().length;
  }

  /** Takes the dataset's own statistics, or else measures them in one pass over all its samples. */
  static async of(
    dataset: DownscalingDataset,
    options: LongWorkOptions = {},
  ): Promise<NormalizedDataset> {
    return new NormalizedDataset(
      dataset,
      dataset?.statistics?.() ?? (await measure(dataset, options)),
    );
  }

  /** One sample, as two new tensors `[channels, height, width]`. */
  async get(index: number): Promise<Record<'input' | 'output', tf.Tensor>> {
    const { input, output } = await readChecked(this.dataset, this.grids, index);
    const { height, width } = this.grids.fine;
    const image = (planes: Float32Array[]) =>
      tf.tensor(joinPlanes(planes), [planes.length, height, width]);
    const enlarged = input.map((plane) =>
      plane.length === height * width ? plane : this.enlarge(plane),
    );
    return tf.tidy(() => ({
      input: this.normalizeInput(image(enlarged)),
      output: this.normalizeOutput(image(output)),
    }));
  }

  /** From physical units, for `[..., channels, height, width]`. */
  normalizeInput(x: tf.Tensor): tf.Tensor {
    return this.scaled('input', x, (mean, std) => tf.div(tf.sub(x, mean), std));
  }

  /** From physical units, for `[..., channels, height, width]`. */
  normalizeOutput(x: tf.Tensor): tf.Tensor {
    return this.scaled('output', x, (mean, std) => tf.div(tf.sub(x, mean), std));
  }

  /** To physical units, for `[..., channels, height, width]`. */
  denormalizeInput(x: tf.Tensor): tf.Tensor {
    return this.scaled('input', x, (mean, std) => tf.add(tf.mul(x, std), mean));
  }

  /** To physical units, for `[..., channels, height, width]`. */
  denormalizeOutput(x: tf.Tensor): tf.Tensor {
    return this.scaled('output', x, (mean, std) => tf.add(tf.mul(x, std), mean));
  }

  private scaled(side: Side, x: tf.Tensor, apply: (mean: tf.Tensor, std: tf.Tensor) => tf.Tensor) {
    const scales = this.statistics[side];
    const leading = x.shape.slice(0, -3);
    checkShape('NormalizedDataset', 'x', x, [...leading, scales.length, 'height', 'width']);
    const column = (key: keyof ChannelScale) =>
      tf.tensor(
        scales.map((scale) => scale[key]),
        [scales.length, 1, 1],
      );
    return tf.tidy(() => apply(column('mean'), column('std')));
  }

  /** Bilinear, and straight on past the edges, as HRRR-mini's networks were trained. */
  private enlarge(plane: Float32Array): Float32Array {
    const { coarse, positions } = this.grids;
    const { height, width } = coarse;
    return positions.rows.map((row, i) => {
      const column = positions.columns[i];
      const [y, x] = [
        clampIndex(Math.floor(row), height - 1),
        clampIndex(Math.floor(column), width - 1),
      ];
      const along = (at: number) => plane[at] + (plane[at + 1] - plane[at]) * (column - x);
      const [above, below] = [along(y * width + x), along((y + 1) * width + x)];
      return above + (below - above) * (row - y);
    });
  }
}
