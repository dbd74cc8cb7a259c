import { ArgumentError, DataError, ShapeError } from '../core/errors.js';
import { isRecord, rule } from '../core/options.js';
import { showSize, type Size } from '../data/grid.js';
import type {
  CoastalScenario,
  ScenarioGenerator,
  Side,
  Terrain,
} from '../physics/shallow-water/scenario.js';

/** Every side of a terrain. */
export const SIDES: readonly Side[] = ['west', 'east', 'south', 'north'];

/** The cells of a side. */
export const cellsAlong = ({ height, width }: Size, side: Side) =>
  side === 'west' || side === 'east'
    ? Array.from({ length: height }, (_, row) => row * width + (side === 'west' ? 0 : width - 1))
    : Array.from({ length: width }, (_, i) => i + (side === 'south' ? 0 : (height - 1) * width));

/** The cells that share an edge with one. */
export const neighboursOf = ({ height, width }: Size, cell: number) => [
  ...(cell % width > 0 ? [cell - 1] : []),
  ...(cell % width < width - 1 ? [cell + 1] : []),
  ...(cell >= width ? [cell - width] : []),
  ...(cell < (height - 1) * width ? [cell + width] : []),
];

/** The x and y of a cell's centre. */
export const centreOf = ({ width, dx, dy, x0, y0 }: Terrain, cell: number): [number, number] => [
  x0 + (cell % width) * dx,
  y0 + Math.floor(cell / width) * dy,
];

/** The cell that holds a point, if any. The terrain's outer edges belong to it. */
export function cellAt(terrain: Terrain, x: number, y: number): number | undefined {
  const index = (at: number, length: number) =>
    at >= -1e-6 && at <= length + 1e-6 ? Math.min(length - 1, Math.floor(Math.max(0, at))) : NaN;
  const { height, width, dx, dy, x0, y0 } = terrain;
  const cell = index((y - y0) / dy + 0.5, height) * width + index((x - x0) / dx + 0.5, width);
  return Number.isNaN(cell) ? undefined : cell;
}

/** The outer edges, as `[west, south, east, north]`. */
export const boundsOf = ({ height, width, dx, dy, x0, y0 }: Terrain) => [
  x0 - dx / 2,
  y0 - dy / 2,
  x0 + (width - 0.5) * dx,
  y0 + (height - 0.5) * dy,
];

/** The outer edges, as messages show them. */
export function showBounds(terrain: Terrain): string {
  const [west, south, east, north] = boundsOf(terrain).map((edge) => +edge.toFixed(1));
  return `x from ${west} to ${east} m and y from ${south} to ${north} m`;
}

/** Whether two terrains have the same cells and bed. */
export const sameTerrain = (a: Terrain, b: Terrain) =>
  a === b ||
  ((['height', 'width', 'dx', 'dy', 'x0', 'y0'] as const).every((key) => a[key] === b[key]) &&
    a.bed.every((value, cell) => value === b.bed[cell]));

/** The cells that can be reached from some sides through cells that pass a test. */
export function reachedFrom(size: Size, sides: readonly Side[], passes: (cell: number) => boolean) {
  const reached = new Set(sides.flatMap((side) => cellsAlong(size, side)).filter(passes));
  for (const cell of reached) {
    for (const next of neighboursOf(size, cell)) if (passes(next)) reached.add(next);
  }
  return reached;
}

/** Accepts a terrain whose sizes agree. */
export const terrainRule = () =>
  rule<Terrain>(
    'a terrain with height × width finite elevations, and dx and dy above 0',
    (value) => {
      if (!isRecord(value)) return false;
      const { height, width, dx, dy, x0, y0, bed } = value as unknown as Terrain;
      const isSized =
        bed instanceof Float32Array && bed.length > 0 && bed.length === height * width;
      return (
        isSized &&
        dx > 0 &&
        dy > 0 &&
        Number.isFinite(dx + dy + x0 + y0) &&
        bed.every(Number.isFinite)
      );
    },
  );

/** Throws unless a scenario lies on the terrain and has a finite depth for each cell and frame. */
export function checkScenario(name: string, scenario: CoastalScenario, terrain: Terrain): void {
  if (!isRecord(scenario) || !Array.isArray(scenario.frames) || scenario.frames.length === 0) {
    throw new ArgumentError(`${name} has no frames.`);
  }
  const fits = scenario.frames.every(({ depth }) => depth.length === terrain.bed.length);
  if (!fits || !sameTerrain(scenario.terrain, terrain)) {
    throw new ShapeError(`${name} is not on the terrain that was given (${showSize(terrain)}).`);
  }
  if (!scenario.frames.every(({ depth }) => depth.every(Number.isFinite))) {
    throw new DataError(`${name} has depths that are not finite.`);
  }
}

/** Accepts whatever draws scenarios. */
export const generatorRule = () =>
  rule<ScenarioGenerator>(
    'an object with a sample method',
    (value) => isRecord(value) && typeof value.sample === 'function',
  );
