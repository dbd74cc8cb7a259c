import * as tf from '@tensorflow/tfjs-core';
import type { RandomKey } from '../backend/fused-kernels.js';
import { ShapeError, show } from '../core/errors.js';
import { checkValue, integer, listOf } from '../core/options.js';
import { type DrawKey, randomTensor, type Rows } from './random.js';
import { threefry } from './threefry.js';

/** Where losses and samplers get their noise. {@link Rng} is one; any such object will do. */
export interface RandomSource {
  /** A new tensor of this shape, uniform on [0, 1). */
  uniform(shape: readonly number[]): tf.Tensor;
  /** A new tensor of this shape, standard normal. */
  normal(shape: readonly number[]): tf.Tensor;
}

const WORD = 2 ** 32;
const words = (n: number): RandomKey => [n % WORD, Math.floor(n / WORD)];
/** Set in the counters of `fork`, which keeps them apart from those of draws. */
const FORK_BIT = 2 ** 31;

/**
 * A seeded generator. Its numbers are the same on every backend (normal ones to rounding), with
 * any number of threads.
 *
 * @example
 * const noise = new Rng(7).normal([2, 3]);
 */
export class Rng implements RandomSource {
  private key: RandomKey;
  private draws = 0;
  private rows?: Rows;

  /** @param seed - an integer from 0 to 2^53 - 1 */
  constructor(seed: number) {
    this.key = words(checkValue('Rng', 'seed', seed, integer(0)));
  }

  /**
   * A source that draws row `i` of each tensor `[generators.length, ...]` from generator `i`, so
   * that an ensemble member does not depend on the batch that it is in.
   */
  static stack(generators: readonly RandomSource[]): RandomSource {
    const draw = (kind: keyof RandomSource) => (shape: readonly number[]) => {
      if (shape[0] !== generators.length) {
        const count = `${generators.length} generators`;
        throw new ShapeError(`Rng.stack: cannot draw ${show(shape)} from ${count}, one a row.`);
      }
      return tf.tidy(() => tf.concat(generators.map((rng) => rng[kind](shape.with(0, 1)))));
    };
    return { uniform: draw('uniform'), normal: draw('normal') };
  }

  /** A new tensor of this shape, uniform on [0, 1). */
  uniform(shape: readonly number[]): tf.Tensor {
    return this.draw(shape, false);
  }

  /** A new tensor of this shape, standard normal. */
  normal(shape: readonly number[]): tf.Tensor {
    return this.draw(shape, true);
  }

  /** A number, uniform on [0, 1). */
  next(): number {
    const [a, b] = this.nextKey();
    return (a + (b >>> 11) / 2 ** 21) / WORD;
  }

  /** An independent generator that depends on this one's seed and the labels, not on its draws. */
  fork(...labels: [number, ...number[]]): Rng {
    const child = new Rng(0);
    child.key = checkValue('Rng.fork', 'labels', labels, listOf(integer(0)))
      .map(words)
      .reduce((key, [low, high]) => threefry(key, low, high + FORK_BIT), this.key);
    return child;
  }

  /** A generator that will draw what this one will. */
  clone(): Rng {
    return Object.assign(new Rng(0), this);
  }

  /** @internal A clone whose tensors are these rows of what this one draws for the whole batch. */
  forRows(rows: Rows | undefined): Rng {
    return Object.assign(this.clone(), rows && rows.count < rows.total && { rows });
  }

  /** @internal One `draw` for each of `length` samples. Those of other ranks' rows are passed over. */
  perSample<T>(length: number, draw: () => T): T[] {
    const { rows } = this;
    if (!rows || length % rows.count !== 0) return Array.from({ length }, draw);
    const each = length / rows.count;
    return Array.from({ length: each * rows.total }, draw).splice(each * rows.first, length);
  }

  /** @internal The two words of the key, and the number of draws so far. */
  get state(): [number, number, number] {
    return [this.key[0], this.key[1], this.draws];
  }

  /** @internal */
  set state([low, high, draws]) {
    [this.key, this.draws] = [[low, high], draws];
  }

  /** @internal */
  nextKey(): DrawKey {
    const key = threefry(this.key, ...words(this.draws++));
    return this.rows ? Object.assign(key, { rows: this.rows }) : key;
  }

  private draw(shape: readonly number[], normal: boolean): tf.Tensor {
    const sizes = checkValue('Rng', 'shape', shape, listOf(integer(0), 0));
    return randomTensor(this.nextKey(), [...sizes], normal);
  }
}

let ambient: Rng | undefined;

/** The generator of the innermost {@link withRng}, or else one that started from seed 0. */
export function currentRng(): Rng {
  return (ambient ??= new Rng(0));
}

/**
 * Runs the synchronous `work` with `rng` as the source of initial weights, dropout, and the noise
 * of any loss that is given no source of its own.
 *
 * @example
 * const encoder = withRng(new Rng(7), () => new Conv2dSerializable(options));
 */
export function withRng<T>(rng: Rng, work: () => T): T {
  const outer = ambient;
  ambient = rng;
  try {
    return work();
  } finally {
    ambient = outer;
  }
}
