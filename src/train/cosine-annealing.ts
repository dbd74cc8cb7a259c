import { checkValue, integer, nonNegative, resolveOptions, rule } from '../core/options.js';
import { Adam } from './adam.js';

/** Options of {@link CosineAnnealingLR}. */
export interface CosineAnnealingLROptions {
  /** The calls of `step` that bring the rate down to `etaMin`. */
  tMax: number;
  /** Default: 0. */
  etaMin?: number;
}

/** @internal Where a {@link CosineAnnealingLR} is on its curve. */
export interface CosineState extends Required<CosineAnnealingLROptions> {
  baseRate: number;
  steps: number;
}

/**
 * Moves an optimizer's learning rate along a cosine, from the one that it has now. Checkpoints hold
 * it as PyTorch's class of this name.
 *
 * @example
 * const scheduler = new CosineAnnealingLR(optimizer, { tMax: 1000 });
 */
export class CosineAnnealingLR {
  /** @internal */
  state: CosineState;

  constructor(
    private readonly optimizer: Adam,
    options: CosineAnnealingLROptions,
  ) {
    const owner = 'CosineAnnealingLR';
    checkValue(
      owner,
      'optimizer',
      optimizer,
      rule('an Adam', (value) => value instanceof Adam),
    );
    const curve = resolveOptions(owner, options, { tMax: integer(), etaMin: [nonNegative(), 0] });
    this.state = { ...curve, baseRate: optimizer.learningRate, steps: 0 };
  }

  /** Sets the next rate. Call it after the optimizer's step, or at the end of each epoch. */
  step(): void {
    this.moveTo({ ...this.state, steps: this.state.steps + 1 });
  }

  /** @internal */
  get rate(): number {
    const { baseRate, etaMin, steps, tMax } = this.state;
    return etaMin + (baseRate - etaMin) * Math.cos((Math.PI / 2) * (steps / tMax)) ** 2;
  }

  /** @internal */
  moveTo(state: CosineState): void {
    this.state = state;
    this.optimizer.learningRate = this.rate;
  }
}
