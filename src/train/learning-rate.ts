import { fraction, integer, nonNegative, positive, resolveOptions } from '../core/options.js';

/**
 * The learning rate of the step that comes after `step` steps, when `fraction` of the budget (of
 * steps or of minutes) is spent.
 */
export type LearningRateSchedule = (position: { step: number; fraction: number }) => number;

/** Options of {@link cosineSchedule}. */
export interface CosineScheduleOptions {
  peak: number;
  /** The rate at the end. Default: 0. */
  floor?: number;
  /** Steps over which the rate rises from 0. Default: 0. */
  warmupSteps?: number;
}

/** Options of {@link stepDecaySchedule}. */
export interface StepDecayScheduleOptions {
  peak: number;
  /** Multiplies the rate at each drop. */
  decay: number;
  /** Steps between drops, counted after the warm-up. */
  every: number;
  /** Steps over which the rate rises from 0. Default: 0. */
  warmupSteps?: number;
}

const warmup = (step: number, steps: number) => Math.min(1, (step + 1) / (steps + 1));

/** Half a cosine over the budget, so that a run of any length ends settled. */
export function cosineSchedule(options: CosineScheduleOptions): LearningRateSchedule {
  const { peak, floor, warmupSteps } = resolveOptions('cosineSchedule', options, {
    peak: positive(),
    floor: [nonNegative(), 0],
    warmupSteps: [integer(0), 0],
  });
  return (at) =>
    warmup(at.step, warmupSteps) *
    (floor + (peak - floor) * Math.cos((Math.PI / 2) * at.fraction) ** 2);
}

/** A constant rate that drops at intervals, as in PhysicsNeMo's diffusion examples. */
export function stepDecaySchedule(options: StepDecayScheduleOptions): LearningRateSchedule {
  const { peak, decay, every, warmupSteps } = resolveOptions('stepDecaySchedule', options, {
    peak: positive(),
    decay: fraction(),
    every: integer(),
    warmupSteps: [integer(0), 0],
  });
  return ({ step }) =>
    peak * warmup(step, warmupSteps) * decay ** Math.floor(Math.max(0, step - warmupSteps) / every);
}
