import { integer, positive, resolveOptions } from '../core/options.js';

/** Options of {@link karrasSigmas}. */
export interface KarrasOptions {
  steps: number;
  min: number;
  max: number;
  /** Larger values put more levels near `min`. Default: 7. */
  rho?: number;
}

/**
 * Noise levels from `max` down to `min`, denser near `min` (Karras et al. 2022, eq. 5).
 *
 * @example
 * karrasSigmas({ steps: 18, min: 0.002, max: 80 });
 */
export function karrasSigmas(options: KarrasOptions): number[] {
  const { steps, min, max, rho } = resolveOptions('karrasSigmas', options, {
    steps: integer(),
    min: positive(),
    max: positive(),
    rho: [positive(), 7],
  });
  const [first, last] = [max ** (1 / rho), min ** (1 / rho)];
  return evenly(steps).map((share) => (first + share * (last - first)) ** rho);
}

/** `count` numbers from 0 to 1. A single one is 0. */
export const evenly = (count: number) =>
  Array.from({ length: count }, (_, i) => i / Math.max(1, count - 1));

/** The noise level as a function of time, with its derivative and its inverse. */
export interface NoiseCurve {
  sigma(t: number): number;
  slope(t: number): number;
  time(sigma: number): number;
}

/** sigma = t, as in EDM. */
export const linearCurve = (): NoiseCurve => ({
  sigma: (t) => t,
  slope: () => 1,
  time: (sigma) => sigma,
});

/** sigma = √t: the variance-exploding process of Song et al. 2021. */
export const veCurve = (): NoiseCurve => ({
  sigma: Math.sqrt,
  slope: (t) => 0.5 / Math.sqrt(t),
  time: (sigma) => sigma ** 2,
});

/**
 * Their variance-preserving process, whose rate beta rises from `betaMin` by `betaD` over time 1.
 */
export function vpCurve(betaD: number, betaMin: number): NoiseCurve {
  const sigma = (t: number) => Math.sqrt(Math.expm1(t * (betaMin + (betaD * t) / 2)));
  return {
    sigma,
    slope: (t) => ((betaMin + betaD * t) * (sigma(t) + 1 / sigma(t))) / 2,
    time(level) {
      const exponent = Math.log1p(level ** 2);
      return (
        exponent && (2 * exponent) / (betaMin + Math.sqrt(betaMin ** 2 + 2 * betaD * exponent))
      );
    },
  };
}

/** The variance-preserving curve that has the level `min` at time `start`, and `max` at time 1. */
export function vpCurveThrough(min: number, max: number, start: number): NoiseCurve {
  const [low, high] = [Math.log1p(min ** 2) / start, Math.log1p(max ** 2)];
  const betaD = (2 * (high - low)) / (1 - start);
  return vpCurve(betaD, high - betaD / 2);
}

/** The `count` levels that improved DDPM trains on (Nichol and Dhariwal 2021), largest first. */
export function iddpmLevels(count: number, leastRatio: number, offset: number): number[] {
  const signal = (j: number) => Math.sin((Math.PI * j) / (2 * count * (1 + offset))) ** 2;
  const levels: number[] = [];
  for (let j = count, power = 1; j > 0; j--) {
    power /= Math.max(signal(j - 1) / signal(j), leastRatio);
    levels.push(Math.sqrt(power - 1));
  }
  return levels.reverse();
}
