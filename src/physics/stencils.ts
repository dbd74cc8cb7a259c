/** Offsets from a cell, each with the weight of its difference from that cell. */
export type Stencil = readonly (readonly [offset: number, weight: number])[];

/**
 * The stencil of a derivative at unit spacing, with `before` and `after` neighbours to draw on. It
 * is centred if it can be, else shifted at the same order, else of the highest order that fits.
 */
export function stencil(times: number, order: number, before: number, after: number): Stencil {
  const centred = Math.min(before, after) >= order / 2;
  const count = Math.min(centred ? order + 1 : order + times, before + after + 1);
  if (count <= times) return [];
  const first = Math.max(-before, Math.min(-(count >> 1), after - count + 1));
  const offsets = Array.from({ length: count }, (_, i) => first + i);
  return offsets
    .filter((offset) => offset !== 0)
    .map((offset) => {
      // The value, slope and second derivative at 0 of this offset's Lagrange polynomial.
      let p = [1, 0, 0];
      for (const root of offsets) {
        if (root === offset) continue;
        p = p.map((c, k, all) => ((k && k * all[k - 1]) - root * c) / (offset - root));
      }
      return [offset, p[times]];
    });
}
