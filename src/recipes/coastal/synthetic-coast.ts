import { checkValue, integer } from '../../core/options.js';
import { planeOf } from '../../data/grid.js';
import { Rng } from '../../ops/rng.js';
import type { Terrain } from '../../physics/shallow-water/scenario.js';
import { MULTIPLE, sizeFor } from './terrain.js';

/** A coast 500 m across: from the west, sea down to -10 m, a beach, a dune with a gap, and low land. */
export function syntheticCoast(seed: number, cells: number): Terrain {
  checkValue('syntheticCoast', 'cells', cells, integer(MULTIPLE ** 2));
  const rng = new Rng(seed);
  const [gap, bend, swell] = [150 + 200 * rng.next(), 7 * rng.next(), 7 * rng.next()];
  const size = sizeFor({ height: 500, width: 500 }, { height: cells, width: cells }, cells, 2);
  const [dx, dy] = [500 / size.width, 500 / size.height];
  const bell = (distance: number, scale: number) => Math.exp(-((distance / scale) ** 2));
  const bed = planeOf(size, (row, column) => {
    const [x, y] = [(column + 0.5) * dx, (row + 0.5) * dy];
    const shore = 230 + 15 * Math.sin(y / 80 + bend);
    const inland = x - shore;
    if (inland < 0) return -10 * (1 - (x / shore) ** 1.5);
    const crest = 3.25 + 0.75 * Math.sin(y / 55 + swell);
    const land = Math.min(inland / 30, 1) + 2.5 * (Math.max(0, inland - 130) / 140) ** 2;
    return land + (crest - 1) * bell(inland - 60, 25) * (1 - 0.85 * bell(y - gap, 40));
  });
  return { ...size, dx, dy, x0: dx / 2, y0: dy / 2, bed };
}
