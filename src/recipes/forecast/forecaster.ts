import * as tf from '@tensorflow/tfjs-core';
import { planesOf } from '../../data/grid.js';
import type { Module } from '../../nn/module.js';
import { type Inputs, toImages } from '../sequence/inputs.js';
import type { Learner, Moment } from '../sequence/learner.js';
import { type Network, NETWORKS } from './networks.js';
import type { Settings } from './settings.js';

/** The times that a step starts from. */
export const HISTORY = 2;

/** Steps fields forward, by adding the change that a network predicts. */
export class Forecaster implements Learner {
  readonly model: Module;
  private readonly network: Network;

  constructor(
    settings: Settings,
    readonly inputs: Inputs,
  ) {
    const { grid, fields } = inputs.climate;
    this.network = NETWORKS[settings.model](settings, {
      grid,
      fields: fields.length,
      constants: inputs.constants.length,
    });
    this.model = this.network.model;
  }

  /** The mean over every step of the examples. Gradients flow back through all of them. */
  loss(examples: Moment[][]): tf.Tensor {
    const { inputs } = this;
    const planes = examples.map((moments) => moments.map((moment) => moment.planes));
    const across = (make: (sample: number) => Float32Array[]) =>
      toImages(
        examples.map((_, s) => make(s)),
        inputs.climate.grid,
      );
    const truths = examples[0].map((_, t) => across((s) => inputs.encode(planes[s][t])));
    const suns = examples[0].map((_, t) => across((s) => [inputs.sun(examples[s][t].date)]));
    const states = truths.slice(0, HISTORY);
    const losses = truths.slice(HISTORY).map((truth, lead) => {
      states.push(this.step(states.slice(-HISTORY), suns.slice(lead, lead + HISTORY + 1)));
      const weights = across((s) =>
        inputs.lossWeights([planes[s][HISTORY - 1], planes[s][HISTORY + lead]]),
      );
      return tf.mean(tf.mul(tf.squaredDifference(states[HISTORY + lead], truth), weights));
    });
    return tf.div(
      losses.reduce((a, b) => tf.add(a, b)),
      losses.length,
    );
  }

  /**
   * The fields of each later time, in physical units. It holds only the last two.
   *
   * @param given - the fields at the first two of the dates
   */
  async *rollOut(
    given: Float32Array[][],
    dates: readonly (string | undefined)[],
  ): AsyncGenerator<Float32Array[]> {
    const { inputs } = this;
    const image = (planes: Float32Array[]) => toImages([planes], inputs.climate.grid);
    let states = given.map((planes) => inputs.encode(planes));
    for (let end = HISTORY + 1; end <= dates.length; end++) {
      const suns = dates.slice(end - HISTORY - 1, end).map((date) => [inputs.sun(date)]);
      const next = tf.tidy(() => this.step(states.map(image), suns.map(image)));
      const values = await next.data<'float32'>().finally(() => next.dispose());
      states = [...states.slice(1), planesOf(values, inputs.climate.grid)];
      yield inputs.decode(states[HISTORY - 1], given.slice(-1));
    }
  }

  private step(states: tf.Tensor[], suns: tf.Tensor[]): tf.Tensor {
    const { constants, changeScales, climate } = this.inputs;
    const fixed = toImages(
      new Array<Float32Array[]>(states[0].shape[0]).fill(constants),
      climate.grid,
    );
    const change = this.network.change({ states, suns, constants: fixed });
    return tf.add(states[HISTORY - 1], tf.mul(change, toImages([changeScales], climate.grid)));
  }
}
