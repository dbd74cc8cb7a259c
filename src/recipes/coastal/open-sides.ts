import { reachedFrom } from '../../coastal/terrain-cells.js';
import { DataError } from '../../core/errors.js';
import type { Side, Terrain } from '../../physics/shallow-water/scenario.js';
import { cellsAlong, SIDES } from '../../physics/shallow-water/terrain.js';

/**
 * The sides that the sea covers nearly all of, or else the one with the most sea. Land that lies
 * below sea level behind a dike does not open a side.
 */
export function openSides(terrain: Terrain): Side[] {
  const { bed } = terrain;
  const sides = SIDES.map((side) => {
    const cells = cellsAlong(terrain, side);
    const depth = cells.reduce((sum, cell) => sum + Math.max(0, -bed[cell]), 0) / cells.length;
    return { side, cells, depth };
  });
  const deepest = sides.reduce((a, b) => (b.depth > a.depth ? b : a));
  if (!(deepest.depth > 0)) {
    throw new DataError(
      'The terrain has no sea: no cell on its sides is below 0 m. It needs elevations above mean ' +
        'sea level that include the sea bed. Mark depths with the attribute positive = "down".',
    );
  }
  const sea = reachedFrom(terrain, [deepest.side], (cell) => bed[cell] < 0);
  const covered = sides.filter(
    ({ cells }) => cells.filter((cell) => sea.has(cell)).length >= 0.9 * cells.length,
  );
  return (covered.length > 0 ? covered : [deepest]).map(({ side }) => side);
}
