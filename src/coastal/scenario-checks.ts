import { ArgumentError, DataError, ShapeError } from '../core/errors.js';
import { isRecord, rule } from '../core/options.js';
import { showSize } from '../data/grid.js';
import type {
  CoastalScenario,
  ScenarioGenerator,
  Terrain,
} from '../physics/shallow-water/scenario.js';

/** Whether two terrains have the same cells and bed. */
export const sameTerrain = (a: Terrain, b: Terrain) =>
  a === b ||
  ((['height', 'width', 'dx', 'dy', 'x0', 'y0'] as const).every((key) => a[key] === b[key]) &&
    a.bed.every((value, cell) => value === b.bed[cell]));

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
