import { ArgumentError, ShapeError } from '../../core/errors.js';
import { checkValue, integer, listOf, object, oneOf, positive } from '../../core/options.js';
import type { Side, Terrain } from './scenario.js';

/** Every side. */
export const SIDES = ['west', 'east', 'south', 'north'] as const;

/** `plane`, if it has a finite value for each cell. */
export function checkPlane(
  owner: string,
  name: string,
  plane: ArrayLike<number> | undefined,
  { height, width }: Terrain,
) {
  if (plane?.length !== height * width)
    throw new ShapeError(
      `${owner}: ${name} has ${plane?.length ?? 'no'} values, but the terrain has ${height}×${width} cells.`,
    );
  if (Array.from(plane).every(Number.isFinite)) return plane;
  throw new ArgumentError(`${owner}: ${name} has a value that is not finite.`);
}

/** Throws unless this is a terrain. */
export function checkTerrain(owner: string, terrain: Terrain): void {
  checkValue(owner, 'terrain', terrain, object());
  for (const name of ['height', 'width'] as const)
    checkValue(owner, `terrain.${name}`, terrain[name], integer());
  for (const name of ['dx', 'dy'] as const)
    checkValue(owner, `terrain.${name}`, terrain[name], positive());
  checkPlane(owner, 'terrain.bed', terrain.bed, terrain);
}

/** Throws unless these are sides. */
export const checkSides = (owner: string, sides: readonly Side[]) =>
  checkValue(owner, 'open', sides, listOf(oneOf(SIDES), 0));

const isColumn = (side: Side) => side === 'west' || side === 'east';

/** The cells of a side. */
export function cellsAlong({ height, width }: Pick<Terrain, 'height' | 'width'>, side: Side) {
  const first = { west: 0, east: width - 1, south: 0, north: (height - 1) * width }[side];
  const [length, step] = isColumn(side) ? [height, width] : [width, 1];
  return Array.from({ length }, (_, i) => first + i * step);
}

/** The cells along a side, the length of each, and the discharge whose sign `inward` makes an inflow. */
export const edgeOf = (terrain: Terrain, side: Side) => ({
  cells: cellsAlong(terrain, side),
  length: isColumn(side) ? terrain.dy : terrain.dx,
  normal: isColumn(side) ? ('dischargeX' as const) : ('dischargeY' as const),
  inward: side === 'west' || side === 'south' ? 1 : -1,
});

/** The depth `[height × width]` of still water at `level`, wherever it can reach from the open sides. */
export function stillDepth(terrain: Terrain, level: number, open: readonly Side[]): Float32Array {
  const { bed, width } = terrain;
  const depth = new Float32Array(bed.length);
  const waiting = open.flatMap((side) => cellsAlong(terrain, side));
  for (let cell; (cell = waiting.pop()) !== undefined;) {
    if (depth[cell] > 0 || !(Math.fround(level - bed[cell]) > 0)) continue;
    depth[cell] = level - bed[cell];
    waiting.push(cell - width, cell + width);
    if (cell % width > 0) waiting.push(cell - 1);
    if ((cell + 1) % width > 0) waiting.push(cell + 1);
  }
  return depth;
}
