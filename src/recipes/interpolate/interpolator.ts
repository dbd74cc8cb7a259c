import * as tf from '@tensorflow/tfjs-core';
import { parseDuration } from '../../core/duration.js';
import { blend, minus, planesOf } from '../../data/grid.js';
import { neighbourMeans } from '../../data/neighbours.js';
import { ModAFNO } from '../../models/afno/mod-afno.js';
import type { Rng } from '../../ops/rng.js';
import { type Inputs, toImages } from '../sequence/inputs.js';
import type { Learner, Moment } from '../sequence/learner.js';
import { framed, patchFor } from '../sequence/tokens.js';
import type { Settings } from './settings.js';

const MOST_TOKENS = 8000;
const EMBEDDING = 16;
const PLANES_A_FIELD = 3;
const SUN_PLANES = 5;

/** A time to fill in. */
export interface Gap {
  /** The fields at the two ends of its interval, in physical units. */
  ends: Float32Array[][];
  /** How far into the interval it lies, from 0 to 1. */
  share: number;
  /** The dates of the start, of itself, and of the end. */
  dates: (string | undefined)[];
}

/** A ModAFNO that predicts how fields depart from the straight line between two times. */
export class Interpolator implements Learner {
  readonly model: ModAFNO;
  /** The data's steps in one interval. */
  readonly parts: number;
  private readonly frame: ReturnType<typeof framed>;

  constructor(
    settings: Settings,
    readonly inputs: Inputs,
  ) {
    const { grid, fields, step } = inputs.climate;
    const { patchSize = patchFor(grid, MOST_TOKENS), width, depth, dropout, modeShare } = settings;
    this.parts = Math.round(parseDuration(settings.interval) / step);
    this.frame = framed(grid, patchSize);
    this.model = new ModAFNO({
      inpShape: this.frame.shape,
      inChannels: PLANES_A_FIELD * fields.length + SUN_PLANES + inputs.constants.length,
      outChannels: fields.length,
      patchSize: [patchSize, patchSize],
      embedDim: width,
      depth,
      modDim: EMBEDDING,
      dropRate: dropout,
      hardThresholdingFraction: modeShare,
    });
    // Position comes in as planes. A free vector for each token would learn the training days by heart.
    const positions = this.model.namedParameters().get('pos_embed');
    if (positions) {
      tf.tidy(() => {
        positions.assign(tf.zerosLike(positions));
      });
      positions.trainable = false;
    }
  }

  /** The ends, and one time between. */
  pick(times: number[], rng: Rng): number[] {
    return [times[0], times[1 + Math.floor(rng.next() * (this.parts - 1))], times[this.parts]];
  }

  loss(examples: Moment[][]): tf.Tensor {
    const { inputs, parts } = this;
    const cases = examples.map((moments) => {
      const [start, truth, end] = moments.map(({ planes }) => planes);
      const dates = moments.map(({ date }) => date);
      const gap = { ends: [start, end], share: moments[1].offset / parts, dates };
      return { gap, truth: inputs.encode(truth), weights: inputs.lossWeights([start, truth, end]) };
    });
    const [truths, weights] = (['truth', 'weights'] as const).map((key) =>
      toImages(
        cases.map((one) => one[key]),
        inputs.climate.grid,
      ),
    );
    return tf.mean(
      tf.mul(tf.squaredDifference(this.estimate(cases.map(({ gap }) => gap)), truths), weights),
    );
  }

  /** The fields in a gap, in physical units. */
  async fill(gap: Gap): Promise<Float32Array[]> {
    const estimate = tf.tidy(() => this.estimate([gap]));
    const values = await estimate.data<'float32'>().finally(() => estimate.dispose());
    return this.inputs.decode(planesOf(values, this.inputs.climate.grid), gap.ends);
  }

  private estimate(gaps: Gap[]): tf.Tensor {
    const { changeScales, climate } = this.inputs;
    const samples = gaps.map((gap) => this.planesOf(gap));
    const x = toImages(
      samples.map(({ features }) => features),
      climate.grid,
    );
    const departure = this.frame.apply(x, (padded) =>
      this.model.forward(padded, tf.tensor1d(gaps.map(({ share }) => share))),
    );
    // The size that a random walk pinned at both ends would have.
    const reach = tf.tensor(
      gaps.map(({ share }) => Math.sqrt(this.parts * share * (1 - share))),
      [gaps.length, 1, 1, 1],
    );
    const scaled = tf.mul(tf.mul(departure, reach), toImages([changeScales], climate.grid));
    return tf.add(
      toImages(
        samples.map(({ line }) => line),
        climate.grid,
      ),
      scaled,
    );
  }

  private planesOf({ ends, share, dates }: Gap) {
    const { inputs, parts } = this;
    const [start, end] = ends.map((planes) => inputs.encode(planes));
    const line = start.map((plane, c) => blend(plane, end[c], share));
    // The fields' own levels are left out: from them, the network would recognise the day.
    const fieldPlanes = inputs.changeScales.flatMap((scale, c) => {
      const rise = minus(end[c], start[c]).map((value, i) => value / (scale[i] * parts));
      const detail = (plane: Float32Array) =>
        minus(plane, neighbourMeans(plane, inputs.climate.grid)).map(
          (value) => value / inputs.usualChanges[c],
        );
      return [rise, detail(start[c]), detail(end[c])];
    });
    const [before, now, after] = dates.map((date) => inputs.sun(date));
    const daylight = [before, now, after].map((plane) => plane.map((value) => Math.max(0, value)));
    const bend = ([a, middle, b]: Float32Array[]) =>
      minus(middle, blend(a, b, share)).map((value) => 5 * value);
    const sunPlanes = [before, now, after, bend([before, now, after]), bend(daylight)];
    return { line, features: [...fieldPlanes, ...sunPlanes, ...inputs.constants] };
  }
}
