import type { Rng } from '../ops/rng.js';

/**
 * Deals `items` for ever, in a new order on each pass. The function gives the item at any position,
 * so a resumed run needs no state.
 */
export function shuffledPasses<T>(items: readonly T[], rng: Rng): (position: number) => T {
  let pass = -1;
  let order: T[] = [];
  return (position) => {
    if (Math.floor(position / items.length) !== pass) {
      pass = Math.floor(position / items.length);
      const draws = rng.fork(pass);
      order = [...items];
      for (let i = order.length - 1; i > 0; i--) {
        const j = Math.floor(draws.next() * (i + 1));
        [order[i], order[j]] = [order[j], order[i]];
      }
    }
    return order[position % items.length];
  };
}
