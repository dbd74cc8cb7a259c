import { ArgumentError, DataError } from '../core/errors.js';
import { listOf, oneOf, optional, resolveOptions, rule } from '../core/options.js';
import type { Progress } from '../core/progress.js';
import { Rng } from '../ops/rng.js';
import type {
  CoastalScenario,
  ScenarioGenerator,
  ScenarioRequest,
  Side,
  Terrain,
} from '../physics/shallow-water/scenario.js';
import { cellsAlong, SIDES } from '../physics/shallow-water/terrain.js';
import { pullTowards, refine, seaLevel } from './multi-scale-levels.js';
import { checkScenario, generatorRule, sameTerrain, terrainRule } from './scenario-checks.js';
import { boundsOf, cellAt, showBounds } from './terrain-cells.js';

/** Options of {@link MultiScaleCoastalGenerator}. */
export interface MultiScaleCoastalGeneratorOptions {
  regional: ScenarioGenerator;
  local: ScenarioGenerator;
  regionalTerrain: Terrain;
  /** Inside the regional terrain, in the same coordinates. */
  localTerrain: Terrain;
  /** From 0, for independent scales, to 1. Default: 0.7. */
  couplingStrength?: number;
  /** The local terrain's open sides. Default: those of the regional forcing. */
  localOpen?: readonly Side[];
}

/** A local scenario, and the regional one that it lies in. */
export interface MultiScaleScenario extends CoastalScenario {
  regional: CoastalScenario;
  /** The RMS difference of sea level at the regional scale, in metres, around the consistency step. */
  mismatch: { before: number; after: number };
}

const NAME = 'MultiScaleCoastalGenerator';

/**
 * Nests a local generator in a regional one. The regional sea level sets the local surge, and then
 * corrects the local level at the scales that the regional cells resolve.
 */
export class MultiScaleCoastalGenerator implements ScenarioGenerator {
  private readonly options: MultiScaleCoastalGeneratorOptions & { couplingStrength: number };

  constructor(options: MultiScaleCoastalGeneratorOptions) {
    this.options = resolveOptions<MultiScaleCoastalGeneratorOptions, 'localOpen'>(NAME, options, {
      regional: generatorRule(),
      local: generatorRule(),
      regionalTerrain: terrainRule(),
      localTerrain: terrainRule(),
      couplingStrength: [
        rule('from 0 to 1', (c) => typeof c === 'number' && c >= 0 && c <= 1),
        0.7,
      ],
      localOpen: optional(listOf(oneOf(SIDES))),
    });
    const { regionalTerrain: outer, localTerrain: inner } = options;
    const [west, south, east, north] = boundsOf(inner);
    if ([cellAt(outer, west, south), cellAt(outer, east, north)].includes(undefined)) {
      throw new ArgumentError(
        `${NAME}: the local terrain (${showBounds(inner)}) must lie inside the regional one ` +
          `(${showBounds(outer)}), in the same coordinates.`,
      );
    }
  }

  /** Draws both scales for a regional forcing. A `terrain`, if given, must be the local one. */
  async sample(
    request: Omit<ScenarioRequest, 'terrain'> & { terrain?: Terrain },
  ): Promise<MultiScaleScenario> {
    const { regionalTerrain, localTerrain, couplingStrength, localOpen } = this.options;
    const { terrain = localTerrain, forcing, seed, onProgress, signal } = request;
    const fromShare = (done: number) => ({
      onProgress: ({ fraction }: Progress) => onProgress?.({ fraction: done + fraction / 2 }),
      signal,
    });
    if (!sameTerrain(terrain, localTerrain)) {
      throw new ArgumentError(`${NAME}: it can only draw scenarios on its localTerrain.`);
    }
    // Two models that were given one seed would draw the same noise.
    const regionalSeed = Math.floor(new Rng(seed).next() * 2 ** 48);
    const regional = await this.options.regional.sample({
      terrain: regionalTerrain,
      forcing,
      seed: regionalSeed,
      ...fromShare(0),
    });
    checkScenario(`${NAME}: the regional scenario`, regional, regionalTerrain);
    signal?.throwIfAborted();

    const target = refine(seaLevel(regional), regionalTerrain, terrain);
    const open = localOpen ?? forcing.open;
    const levels = [...new Set(open.flatMap((side) => cellsAlong(terrain, side)))]
      .filter((cell) => target[cell] > terrain.bed[cell])
      .map((cell) => target[cell]);
    if (levels.length === 0 && couplingStrength > 0) {
      throw new DataError(
        `${NAME}: the regional sea does not reach the local terrain's open sides ` +
          `(${open.join(', ')}). Set localOpen, or extend the local terrain seawards.`,
      );
    }
    const excess = levels.reduce(
      (sum, level) => sum + (level - forcing.tide - forcing.surge) / levels.length,
      0,
    );
    const conditioned = { ...forcing, open, surge: forcing.surge + couplingStrength * excess };
    const local = await this.options.local.sample({
      terrain,
      forcing: conditioned,
      seed,
      ...fromShare(0.5),
    });
    checkScenario(`${NAME}: the local scenario`, local, terrain);
    const { scenario, mismatch } = pullTowards(local, target, regionalTerrain, couplingStrength);
    return { ...scenario, regional, mismatch };
  }
}
