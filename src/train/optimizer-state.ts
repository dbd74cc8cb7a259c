// Adam and its scheduler as PyTorch's state dicts, and back.
import type * as tf from '@tensorflow/tfjs-core';
import { z } from 'zod';
import { readWhole, toPart, wholeShape } from '../checkpoint/whole-arrays.js';
import { FormatError, ShapeError, show } from '../core/errors.js';
import { NumericArray } from '../formats/numeric-array.js';
import type { Adam } from './adam.js';
import type { CosineAnnealingLR } from './cosine-annealing.js';
import { parseEntry, savedArray, savedNumber } from './saved-entries.js';

/** `optimizer.state_dict()`. */
export async function optimizerState(
  optimizer: Adam,
  scheduler?: CosineAnnealingLR,
  read = readWhole,
) {
  const state = new Map<number, object>();
  for (const [i, { steps, mean, square }] of optimizer.moments) {
    const step = new NumericArray([], Float32Array.of(steps));
    const whole = (moment: tf.Tensor) => read(moment, optimizer.parameters[i]);
    state.set(i, { step, exp_avg: await whole(mean), exp_avg_sq: await whole(square) });
  }
  const { betas, eps, weightDecay, decoupledWeightDecay } = optimizer.options;
  const group = {
    lr: optimizer.learningRate,
    ...(scheduler && { initial_lr: scheduler.state.baseRate }),
    betas,
    eps,
    weight_decay: weightDecay,
    decoupled_weight_decay: decoupledWeightDecay,
    amsgrad: false,
    params: [...optimizer.parameters.keys()],
  };
  return { state, param_groups: [group] };
}

function parseAdam(saved: unknown) {
  const group = z.object({
    lr: savedNumber.pipe(z.number().min(0)),
    betas: z.array(savedNumber.pipe(z.number().min(0).lt(1))).length(2),
    eps: z.number().min(0),
    weight_decay: z.number().min(0),
    decoupled_weight_decay: z.boolean().optional(),
    amsgrad: z.boolean(),
    maximize: z.boolean().optional(),
    params: z.array(z.int()),
  });
  const moments = z.object({ step: savedNumber, exp_avg: savedArray, exp_avg_sq: savedArray });
  const schema = z.object({ param_groups: z.array(group), state: z.record(z.string(), moments) });
  const { param_groups: groups, state } = parseEntry(schema, saved, 'the state of Adam or AdamW');
  const unsupported =
    groups.length === 1
      ? (['amsgrad', 'maximize'] as const).find((name) => groups[0][name])
      : `${groups.length} parameter groups`;
  if (!unsupported) return { group: groups[0], state };
  throw new FormatError(
    `its optimizer uses ${unsupported}, which Adam here does not. Load the models alone`,
  );
}

/** Throws unless a saved array has the shape of its parameter. */
export function checkFits(what: string, { shape }: NumericArray, parameter: tf.Variable): void {
  const whole = wholeShape(parameter);
  if (String(shape) === String(whole)) return;
  throw new ShapeError(`${what} is ${show(shape)}, but its parameter is ${show(whole)}.`);
}

/**
 * Checks a state dict against `optimizer`, and returns how to apply it.
 *
 * @param ofModels - all parameters of the models, which the saved optimizer may have had
 */
export function planOptimizer(optimizer: Adam, saved: unknown, ofModels: tf.Variable[]) {
  const { group, state } = parseAdam(saved);
  const { parameters } = optimizer;
  // PyTorch numbers whatever it was given: some scripts leave frozen parameters out, and some don't.
  const numbered = [parameters, parameters.filter(({ trainable }) => trainable), ofModels].find(
    ({ length }) => length === group.params.length,
  );
  if (!numbered) {
    throw new ShapeError(
      `The saved optimizer has ${group.params.length} parameters, but this one has ${parameters.length}.`,
    );
  }
  const entries = numbered.flatMap((parameter, n) => {
    const [i, entry] = [parameters.indexOf(parameter), state[group.params[n]]];
    if (!entry) return [];
    if (i < 0)
      throw new ShapeError(`The saved optimizer trains parameter ${n}; this one lacks it.`);
    for (const moment of [entry.exp_avg, entry.exp_avg_sq]) {
      checkFits(`The saved optimizer's state ${n}`, moment, parameter);
    }
    return [{ i, ...entry }];
  });
  // Older PyTorch does not say which kind of decay it used. Without decay, the kind means nothing.
  const decoupled = group.weight_decay > 0 ? group.decoupled_weight_decay : undefined;
  return () => {
    optimizer.dispose();
    for (const { i, step, exp_avg: mean, exp_avg_sq: square } of entries) {
      const part = (moment: NumericArray) => toPart(moment, parameters[i]);
      optimizer.moments.set(i, { steps: step, mean: part(mean), square: part(square) });
    }
    optimizer.learningRate = group.lr;
    optimizer.options = {
      betas: group.betas,
      eps: group.eps,
      weightDecay: group.weight_decay,
      decoupledWeightDecay: decoupled ?? optimizer.options.decoupledWeightDecay,
    };
  };
}

/** `scheduler.state_dict()`. */
export const schedulerState = ({ state, rate }: CosineAnnealingLR) => ({
  T_max: state.tMax,
  eta_min: state.etaMin,
  base_lrs: [state.baseRate],
  last_epoch: state.steps,
  _step_count: state.steps + 1,
  _last_lr: [rate],
});

/** Checks a scheduler's state dict, and returns how to apply it. */
export function planScheduler(scheduler: CosineAnnealingLR, saved: unknown) {
  const schema = z.object({
    T_max: z.number().positive(),
    eta_min: z.number().min(0),
    base_lrs: z.tuple([savedNumber.pipe(z.number().min(0))]),
    last_epoch: z.int().min(0),
  });
  const state = parseEntry(schema, saved, 'the state of a CosineAnnealingLR');
  const { T_max: tMax, eta_min: etaMin, base_lrs: rates, last_epoch: steps } = state;
  return () => scheduler.moveTo({ tMax, etaMin, baseRate: rates[0], steps });
}
