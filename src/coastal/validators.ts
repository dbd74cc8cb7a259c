import { listOf, finite, optional, positive, resolveOptions } from '../core/options.js';
import type { Validator } from '../governance/validator.js';
import { type Balance, energyBalance, volumeBalance } from '../physics/shallow-water/balance.js';
import {
  type CoastalScenario,
  FLOOD_DEPTH,
  GRAVITY,
  peakDepth,
} from '../physics/shallow-water/scenario.js';
import { edgeOf, SIDES, stillDepth } from '../physics/shallow-water/terrain.js';

/** The limits that the coastal validators hold a scenario to. */
export interface CoastalPolicy {
  /** The volume that the inflow does not explain, as metres over the sea's area. Default: 0.01. */
  massTolerance?: number;
  /** The energy that it does not explain, as a share of that of the incoming waves. Default: 1. */
  energyTolerance?: number;
  /** The most energy in a frame, likewise. Reflection and shoaling give the solver up to 8. Default: 12. */
  maxEnergy?: number;
  /** In m/s, wherever the water is deep enough to count as a flood. Default: 10. */
  maxSpeed?: number;
  /** The lowest and highest of tide plus surge, such as those that a model was trained on. */
  levelRange?: readonly number[];
  /** Likewise, of the waves' amplitude. */
  amplitudeRange?: readonly number[];
  /** Likewise, of their period. */
  periodRange?: readonly number[];
}

/** Checks a policy, and fills in its defaults. */
const resolvePolicy = (policy: CoastalPolicy = {}) =>
  resolveOptions<CoastalPolicy, 'levelRange' | 'amplitudeRange' | 'periodRange'>(
    'The coastal policy',
    policy,
    {
      massTolerance: [positive(), 0.01],
      energyTolerance: [positive(), 1],
      maxEnergy: [positive(), 12],
      maxSpeed: [positive(), 10],
      levelRange: optional(listOf(finite(), 2, 2)),
      amplitudeRange: optional(listOf(finite(), 2, 2)),
      periodRange: optional(listOf(finite(), 2, 2)),
    },
  );

/** What is measured, its value, and the most that it may be. */
type Limit = [what: string, value: number, most: number];
type Check = (
  scenario: CoastalScenario,
  policy: ReturnType<typeof resolvePolicy>,
  sea: Sea,
) => Limit[];

/** The storm's still water. The amplitude has a floor, so that a calm sea has tolerances too. */
function seaOf({ terrain, forcing: { tide, surge, open, waveAmplitude } }: CoastalScenario) {
  const still = stillDepth(terrain, tide + surge, open);
  const area = terrain.dx * terrain.dy * Math.max(1, still.filter((depth) => depth > 0).length);
  return { still, area, level: tide + surge, amplitude: Math.max(0.05, waveAmplitude) };
}
type Sea = ReturnType<typeof seaOf>;

const largest = (values: Iterable<number>) => [...values].reduce((a, b) => Math.max(a, b), 0);
const unexplained = ({ held, received }: Balance) => held.map((amount, t) => amount - received[t]);

const mass: Check = (scenario, { massTolerance }, { area }) => {
  const books = unexplained(volumeBalance(scenario));
  return [
    [
      'water that the inflow does not explain (m)',
      (Math.max(...books) - Math.min(...books)) / area,
      massTolerance,
    ],
  ];
};

/** Friction and breaking waves may take energy away, but nothing adds any. */
const energy: Check = (scenario, { energyTolerance, maxEnergy }, { still, area, amplitude }) => {
  const [balance, unit] = [energyBalance(scenario, still), (GRAVITY * amplitude ** 2 * area) / 2];
  const books = unexplained(balance);
  const gain = largest(books.map((now, t) => now - Math.min(...books.slice(0, t + 1))));
  return [
    ['energy that the inflow does not explain (wave energies)', gain / unit, energyTolerance],
    ['energy (wave energies)', largest(balance.held) / unit, maxEnergy],
  ];
};

const boundaries: Check = (scenario, _, { still, level, amplitude }) => {
  const { terrain, forcing, frames } = scenario;
  const [incoming, walls] = [[] as number[], [] as number[]];
  for (const side of SIDES) {
    const { cells, normal, inward } = edgeOf(terrain, side);
    const wet = cells.filter((cell) => still[cell] > 1);
    const speeds = wet.map((cell) => Math.sqrt(GRAVITY * still[cell]));
    for (const frame of frames) {
      const flows = wet.map((cell, i) => (inward * frame[normal][cell]) / speeds[i]);
      const mean = (values: number[]) =>
        Math.abs(values.reduce((a, b) => a + b, 0)) / wet.length || 0;
      // A wave that comes in has a rise equal to its flow, and one that goes out has the opposite.
      if (forcing.open.includes(side))
        incoming.push(mean(wet.map((cell, i) => (frame.depth[cell] - still[cell] + flows[i]) / 2)));
      else walls.push(mean(flows));
    }
  }
  const reach = stillDepth(terrain, level + 8 * amplitude + 0.5, forcing.open);
  return [
    ["the sea's rise at an open side (amplitudes)", largest(incoming) / amplitude, 2.5],
    ['flow through a wall (amplitudes)', largest(walls) / amplitude, 0.75],
    [
      'water where the sea cannot reach (m)',
      largest(peakDepth(scenario).filter((_, i) => reach[i] === 0)),
      FLOOD_DEPTH,
    ],
  ];
};

const policyCheck: Check = ({ forcing, frames }, policy, { level }) => {
  const speeds = frames.map(({ depth, dischargeX, dischargeY }) =>
    largest(
      depth.map((h, i) => (h > FLOOD_DEPTH ? Math.hypot(dischargeX[i], dischargeY[i]) / h : 0)),
    ),
  );
  const outside = (what: string, value: number, range?: readonly number[]): Limit[] =>
    range
      ? [
          [
            `${what} beyond the policy's range`,
            Math.max(0, range[0] - value, value - range[1]),
            1e-4,
          ],
        ]
      : [];
  return [
    ['speed (m/s)', largest(speeds), policy.maxSpeed],
    ...outside('the sea level (m)', level, policy.levelRange),
    ...outside('the amplitude (m)', forcing.waveAmplitude, policy.amplitudeRange),
    ...outside('the period (s)', forcing.wavePeriod, policy.periodRange),
  ];
};

/** What makes a scenario unfit to be measured at all. Each validator looks for itself. */
function defectOf({ terrain, frames, interval }: CoastalScenario): string | undefined {
  const planes = frames.flatMap(({ depth, dischargeX, dischargeY }) => [
    depth,
    dischargeX,
    dischargeY,
  ]);
  if (frames.length < 2 || !(interval > 0)) return 'it is no sequence in time';
  if (planes.some(({ length }) => length !== terrain.bed.length))
    return 'a frame does not fit the terrain';
  if (![terrain.bed, ...planes].every((plane) => plane.every(Number.isFinite)))
    return 'a value is not finite';
  return frames.some(({ depth }) => depth.some((h) => h < 0)) ? 'a depth is negative' : undefined;
}

/** The validators of mass, energy, boundaries and policy. Their `rules` are a {@link CoastalPolicy}. */
export function coastalValidators(): Validator<CoastalScenario>[] {
  return Object.entries({ mass, energy, boundaries, policy: policyCheck }).map(([name, check]) => ({
    name,
    validate(scenario, context) {
      const defect = defectOf(scenario);
      if (defect) return { approved: false, reasons: [defect] };
      const limits = check(scenario, resolvePolicy(context?.policy.rules), seaOf(scenario));
      const broken = limits.filter(([, value, most]) => !(value <= most));
      return {
        approved: broken.length === 0,
        reasons: broken.map(
          ([what, value, most]) => `${what}: ${value.toPrecision(3)}, above ${most}`,
        ),
        measurements: Object.fromEntries(
          limits.map(([what, value]) => [what, Number(value.toPrecision(4))]),
        ),
      };
    },
  }));
}
