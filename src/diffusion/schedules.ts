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
