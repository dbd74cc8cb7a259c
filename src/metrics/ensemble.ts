import * as tf from '@tensorflow/tfjs-core';
import { ArgumentError } from '../core/errors.js';
import { checkValue, flag, integer, resolveOptions } from '../core/options.js';
import { checkShape } from '../ops/shape.js';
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
  const axis = checkValue(owner, 'dim', dim, integer(-pred.rank)) + (dim < 0 ? pred.rank : 0);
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
  const { dim, biased } = resolveOptions('crps', options, {
    dim: [integer(-pred.rank), 0],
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
  dim = 0,
): Promise<EnsembleScores> {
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
  { dim }: EnsembleOptions = {},
): Promise<number> {
  return (await scoreAll('spreadSkill', pred, obs, dim)).spreadSkill ?? NaN;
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
  { dim }: EnsembleOptions = {},
): Promise<number[]> {
  return (await scoreAll('rankHistogram', pred, obs, dim)).rankHistogram;
}
