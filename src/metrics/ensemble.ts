import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { flag, resolveOptions } from '../core/options.js';
import { checkShape } from '../ops/shape.js';
import { axisOf, checkTensors } from './arguments.js';
import { EnsembleScorer, type EnsembleScores } from './ensemble-scores.js';

/** Where an ensemble's members lie. */
export interface EnsembleOptions {
  /** The axis of `pred` that `obs` lacks. Default: 0. */
  dim?: number;
}

/** Options of {@link crps}. */
export interface CrpsOptions extends EnsembleOptions {
  /** With `false` it is the fair CRPS, which does not favour large ensembles. Default: `true`. */
  biased?: boolean;
}

/** The members of an ensemble that lie along `dim`, each shaped as `obs`. */
function membersOf(owner: string, pred: tf.Tensor, obs: tf.Tensor, dim: number): tf.Tensor[] {
  const axis = dim < 0 ? dim + pred.rank : dim;
  checkShape(owner, 'pred', pred, (obs.shape as (number | string)[]).toSpliced(axis, 0, 'members'));
  return tf.unstack(pred, axis);
}

/**
 * The continuous ranked probability score of each element, shaped as `obs`: PhysicsNeMo's `crps`
 * and `kcrps`. It is differentiable.
 *
 * @param pred - shaped as `obs`, with an axis of members at `dim`
 */
export function crps(pred: tf.Tensor, obs: tf.Tensor, options: CrpsOptions = {}): tf.Tensor {
  checkTensors('crps', { pred, obs });
  const { dim, biased } = resolveOptions('crps', options, {
    dim: [axisOf(pred.rank), 0],
    biased: [flag(), true],
  });
  return tf.tidy(() => {
    const members = membersOf('crps', pred, obs, dim);
    const count = members.length;
    if (!biased && count < 2)
      throw new ArgumentError('crps: the fair form needs two members or more.');
    const all = tf.stack(members);
    const meanDistance = (to: tf.Tensor) => tf.tidy(() => tf.mean(tf.abs(tf.sub(all, to)), 0));
    const spread = members.map(meanDistance).reduce((a, b) => tf.add(a, b));
    return tf.sub(meanDistance(obs), tf.div(spread, 2 * (biased ? count : count - 1)));
  });
}

async function scoreAll(
  owner: string,
  pred: tf.Tensor,
  obs: tf.Tensor,
  options: EnsembleOptions,
): Promise<EnsembleScores> {
  checkTensors(owner, { pred, obs });
  const { dim } = resolveOptions(owner, options, { dim: [axisOf(pred.rank), 0] });
  const members = tf.tidy(() => membersOf(owner, pred, obs, dim));
  try {
    const [truth, ...ensemble] = await Promise.all([obs, ...members].map((x) => x.data()));
    return new EnsembleScorer(members.length).add(ensemble, truth).result();
  } finally {
    tf.dispose(members);
  }
}

/**
 * sqrt((M + 1) / M × mean ensemble variance) / RMSE of the mean, for M members: 1 when calibrated,
 * and NaN for one member. Elements that are NaN are left out.
 *
 * @param pred - shaped as `obs`, with an axis of members at `dim`
 */
export async function spreadSkill(
  pred: tf.Tensor,
  obs: tf.Tensor,
  options: EnsembleOptions = {},
): Promise<number> {
  return (await scoreAll('spreadSkill', pred, obs, options)).spreadSkill ?? NaN;
}

/**
 * The share of elements with 0, 1, ..., M members below the observation. Ties are shared among
 * their ranks, and elements that are NaN are left out.
 *
 * @param pred - shaped as `obs`, with an axis of members at `dim`
 */
export async function rankHistogram(
  pred: tf.Tensor,
  obs: tf.Tensor,
  options: EnsembleOptions = {},
): Promise<number[]> {
  return (await scoreAll('rankHistogram', pred, obs, options)).rankHistogram;
}
