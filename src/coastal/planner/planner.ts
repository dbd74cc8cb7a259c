import { ArgumentError, DataError, show } from '../../core/errors.js';
import {
  checkValue,
  integer,
  listOf,
  nonNegative,
  object,
  resolveOptions,
  rule,
} from '../../core/options.js';
import { breathe, type LongWorkOptions, longWorkRules } from '../../core/progress.js';
import { Rng } from '../../ops/rng.js';
import {
  type CoastalScenario,
  FLOOD_DEPTH,
  type Forcing,
  peakDepth,
  type ScenarioGenerator,
  type Terrain,
} from '../../physics/shallow-water/scenario.js';
import { type Asset, checkAsset, type CheckedAsset, rankOf } from '../assets/asset.js';
import { checkScenario, generatorRule, terrainRule } from '../scenario-checks.js';
import { reachedFrom } from '../terrain-cells.js';
import { type Exposure, exposureOf, fails } from './exposure.js';
import { pooledRate, wilsonInterval } from './interval.js';

/** Options of {@link UncertaintyAwarePlanner}. */
export interface UncertaintyAwarePlannerOptions {
  terrain: Terrain;
  /** Default: none. */
  assets?: readonly Asset[];
  /** The depths to map, in metres. Default: 0.05, 0.3 and 1. */
  depths?: readonly number[];
  /** Of the intervals. Default: 0.95. */
  confidence?: number;
}

/** Scenarios of one storm share a `group`. One without a group is a storm of its own. */
export type GroupedScenario = CoastalScenario & { group?: string | number };

/** Options of {@link UncertaintyAwarePlanner.simulate}. */
export interface PlannerSimulateOptions extends LongWorkOptions {
  /** Storms that are equally likely. */
  storms: readonly Forcing[];
  /** The scenarios drawn for each. Default: 8. */
  members?: number;
  /** Default: 0. */
  seed?: number;
}

/** The chance that an asset fails in a storm like those that were assessed. */
export interface AssetRisk {
  asset: CheckedAsset;
  probability: number;
  interval: [low: number, high: number];
  /** The number of independent scenarios that the interval rests on. */
  effectiveSamples: number;
  /** What a reader should know about how the asset lies on the terrain. */
  notes: string[];
}

/** What {@link UncertaintyAwarePlanner} finds. */
export interface RiskAssessment {
  scenarios: number;
  groups: number;
  confidence: number;
  /** For each depth, the probability `[height × width]` that the peak depth is greater. */
  exceedance: { depth: number; probability: Float32Array }[];
  /** The most critical first, and among equals the likeliest to fail. */
  risks: AssetRisk[];
  /** The assets that are outside the terrain or in the sea. */
  unassessed: { asset: CheckedAsset; reason: string }[];
}

/** Counts over a group's members: the failures of each asset, and for each depth a plane. */
interface Tally {
  members: number;
  failures: number[];
  floods: Uint32Array[];
}

const NAME = 'UncertaintyAwarePlanner';

/**
 * Turns flood scenarios into exceedance maps and ranked failure probabilities.
 *
 * @example
 * const { risks } = await new UncertaintyAwarePlanner({ terrain, assets }).assess(scenarios);
 */
export class UncertaintyAwarePlanner {
  private readonly options: Required<UncertaintyAwarePlannerOptions>;
  private readonly assets: CheckedAsset[];

  constructor(options: UncertaintyAwarePlannerOptions) {
    this.options = resolveOptions(NAME, options, {
      terrain: terrainRule(),
      assets: [listOf(object<Asset>(), 0), []],
      depths: [listOf(nonNegative(), 0), [FLOOD_DEPTH, 0.3, 1]],
      confidence: [
        rule('above 0 and below 1', (c) => typeof c === 'number' && c > 0 && c < 1),
        0.95,
      ],
    });
    this.assets = this.options.assets.map(checkAsset);
    const ids = new Set<string>();
    for (const { id } of this.assets) {
      if (ids.has(id)) throw new ArgumentError(`${NAME}: two assets have the id ${show(id)}.`);
      ids.add(id);
    }
  }

  /** Takes scenarios one at a time, and keeps only counts. Every group weighs the same. */
  async assess(
    scenarios: Iterable<GroupedScenario> | AsyncIterable<GroupedScenario>,
  ): Promise<RiskAssessment> {
    const isIterable = (value: unknown) =>
      [Symbol.iterator, Symbol.asyncIterator].some((key) => key in Object(value));
    checkValue(NAME, 'scenarios', scenarios, rule('a list or another iterable', isIterable));
    const { terrain, depths, confidence } = this.options;
    const planes = () => depths.map(() => new Uint32Array(terrain.bed.length));
    // Scenarios without a group all weigh the same, so they can share their planes.
    const loose = planes();
    const tallies = new Map<unknown, Tally>();
    let exposures: Exposure[] | undefined;
    let count = 0;
    for await (const scenario of scenarios) {
      checkScenario(`${NAME}: scenario ${++count}`, scenario, terrain);
      exposures ??= this.place(scenario.forcing);
      const key = scenario.group ?? Symbol();
      const tally = tallies.get(key) ?? {
        members: 0,
        failures: exposures.map(() => 0),
        floods: typeof key === 'symbol' ? loose : planes(),
      };
      tallies.set(key, tally);
      tally.members++;
      const peak = peakDepth(scenario);
      exposures.forEach(
        (exposure, i) => (tally.failures[i] += +fails(exposure, terrain.bed, peak)),
      );
      depths.forEach((depth, i) => {
        peak.forEach((value, cell) => (tally.floods[i][cell] += +(value > Math.fround(depth))));
      });
    }
    if (!exposures)
      throw new DataError(`${NAME}: there are no scenarios to assess. It needs at least one.`);

    const groups = [...tallies.values()];
    const maps = [
      { members: 1, floods: loose },
      ...groups.filter(({ floods }) => floods !== loose),
    ];
    const exceedance = depths.map((depth, i) => ({
      depth,
      probability: terrain.bed.map(
        (_, cell) =>
          maps.reduce((sum, { floods, members }) => sum + floods[i][cell] / members, 0) /
          groups.length,
      ),
    }));
    const risks = exposures.flatMap(({ asset, cells, notes }, i) => {
      if (cells.length === 0) return [];
      const rate = pooledRate(
        groups.map(({ failures, members }) => ({ failures: failures[i], members })),
      );
      const interval = wilsonInterval(rate.probability, rate.effectiveSamples, confidence);
      return [{ asset, ...rate, interval, notes }];
    });
    risks.sort((a, b) => rankOf(b.asset) - rankOf(a.asset) || b.probability - a.probability);
    const unassessed = exposures
      .filter(({ cells }) => cells.length === 0)
      .map(({ asset, notes }) => ({ asset, reason: notes.join(' ') }));
    return { scenarios: count, groups: groups.length, confidence, exceedance, risks, unassessed };
  }

  /** Draws scenarios for each storm, and assesses them. */
  async simulate(
    generator: ScenarioGenerator,
    options: PlannerSimulateOptions,
  ): Promise<RiskAssessment> {
    checkValue(NAME, 'generator', generator, generatorRule());
    const { storms, members, seed, onProgress, signal } = resolveOptions<
      PlannerSimulateOptions,
      keyof LongWorkOptions
    >(NAME, options, {
      storms: listOf(object()),
      members: [integer(), 8],
      seed: [integer(0), 0],
      ...longWorkRules(),
    });
    const { terrain } = this.options;
    async function* draw() {
      for (const [group, forcing] of storms.entries()) {
        for (let member = 0; member < members; member++) {
          await breathe(signal);
          const own = Math.floor(new Rng(seed).fork(group, member).next() * 2 ** 48);
          const scenario = await generator.sample({ terrain, forcing, seed: own, signal });
          // The members of a lone storm are independent draws of what that storm may do.
          yield { ...scenario, group: storms.length > 1 ? group : undefined };
          onProgress?.({ fraction: (group * members + member + 1) / (storms.length * members) });
        }
      }
    }
    return this.assess(draw());
  }

  private place({ open }: Forcing): Exposure[] {
    const { terrain } = this.options;
    const sea = reachedFrom(terrain, open, (cell) => terrain.bed[cell] < 0);
    return this.assets.map((asset) => exposureOf(asset, terrain, sea));
  }
}
