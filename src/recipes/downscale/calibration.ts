import { EnsembleScorer } from '../../metrics/ensemble-scores.js';
import { Rng } from '../../ops/rng.js';
import { thinned } from '../periods.js';
import type { Listeners } from '../recipe.js';
import { type Downscaler, type Draws, scaleSpread, STREAMS } from './downscaler.js';
import type { Pairs } from './domain.js';

const MEMBERS = 4;
/** The cells to calibrate on, which sets how many time steps are used. */
const CELLS = 80_000;
const LEAST_TIMES = 4;
const [LEAST_FACTOR, MOST_FACTOR] = [0.5, 3];
const HALVINGS = 7;

interface Case {
  draws: Draws;
  decode: (output: Float32Array) => Float32Array[];
  truth: Float32Array[];
}

/** Each channel's spread/skill with the given factors. */
function spreadSkills(cases: Case[], factors: number[]): number[] {
  const scorers = factors.map(() => new EnsembleScorer(MEMBERS));
  for (const { draws, decode, truth } of cases) {
    const members = scaleSpread(draws, factors).map(decode);
    scorers.forEach((scorer, c) =>
      scorer.add(
        members.map((planes) => planes[c]),
        truth[c],
      ),
    );
  }
  return scorers.map((scorer) => scorer.result().spreadSkill ?? NaN);
}

/** For each channel, the factor on the members' spread that gives spread/skill 1 at these times. */
export async function fitSpreadFactors(
  downscaler: Downscaler,
  pairs: Pairs,
  times: readonly number[],
  seed: number,
  { onProgress, signal }: Listeners,
): Promise<number[]> {
  const { features } = downscaler;
  const chosen = thinned(
    times,
    Math.max(LEAST_TIMES, Math.round(CELLS / pairs.domain.fine.lat.length)),
  );
  const cases: Case[] = [];
  for (const time of chosen) {
    const snapshot = await pairs.read(time);
    const rng = new Rng(seed).fork(STREAMS.calibration, cases.length);
    const { input, decode } = features.encode(snapshot);
    const draws = await downscaler.draw(input, MEMBERS, rng, true, signal);
    cases.push({ draws, decode, truth: snapshot.truth });
    onProgress?.({ phase: 'calibrate', fraction: cases.length / chosen.length });
  }

  // Bisection on the logarithm. A channel with no error to compare with keeps the factor 1.
  let ranges = pairs.domain.outputs.map(() => [LEAST_FACTOR, MOST_FACTOR]);
  const middles = () => ranges.map(([low, high]) => Math.sqrt(low * high));
  for (let i = 0; i < HALVINGS; i++) {
    const factors = middles();
    ranges = spreadSkills(cases, factors).map((ratio, c) => {
      if (Number.isNaN(ratio)) return [1, 1];
      return ratio < 1 ? [factors[c], ranges[c][1]] : [ranges[c][0], factors[c]];
    });
  }
  return middles();
}
