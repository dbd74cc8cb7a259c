import { breathe } from '../../core/progress.js';
import { planesOf, reframe } from '../../data/grid.js';
import { EnsembleScorer } from '../../metrics/ensemble-scores.js';
import { Rng } from '../../ops/rng.js';
import { type Periods, thinned } from '../periods.js';
import type { Listeners } from '../recipe.js';
import { type Downscaler, type Draws, scaleSpread, STREAMS } from './downscaler.js';
import type { Pairs } from './domain.js';
import type { Features } from './features.js';
import type { HeldOutWeights } from './first-guess.js';

const MEMBERS = 4;
/** The cells to calibrate on, which sets how many time steps are used. */
const CELLS = 80_000;
const LEAST_TIMES = 4;
const [LEAST_FACTOR, MOST_FACTOR] = [0.5, 3];
const HALVINGS = 7;
/** How many times more time steps stand for the whole record. They need no sampling. */
const RECORD_SHARE = 8;
/** The most by which the validation period is taken to be easier or harder than it looked. */
const MOST_LUCK = 1.3;

/** The time before the test. */
export interface Past {
  pairs: Pairs;
  periods: Periods;
  heldOut: HeldOutWeights;
}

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

/** For each channel, the first guess's error at these times over what was expected of it. */
async function surprises(
  features: Features,
  { pairs, heldOut }: Past,
  times: readonly number[],
  signal?: AbortSignal,
): Promise<number[]> {
  const { size, domain, statistics } = features;
  const sums = statistics.outputs.map(() => ({ found: 0, expected: 0 }));
  for (const time of times) {
    await breathe(signal);
    const snapshot = await pairs.read(time);
    const encoding = features.encode(snapshot, heldOut(time));
    planesOf(encoding.target(snapshot.truth), size).forEach((padded, c) => {
      const { scale, spreadMap } = statistics.outputs[c];
      reframe(padded, size, domain.fine).forEach((error, i) => {
        if (Number.isNaN(error)) return;
        const gain = encoding.gains[c]?.[i] ?? 1;
        sums[c].found += (error * scale * gain) ** 2;
        sums[c].expected += (spreadMap[i] * gain) ** 2;
      });
    });
  }
  return sums.map(({ found, expected }) => Math.sqrt(found / expected));
}

/**
 * For each channel, the spread/skill to aim for at the `chosen` times. A few days can be easier
 * than they looked, and are then right to have too much spread. The first guess shows by how much,
 * since its errors are known over the whole record.
 */
async function aims(features: Features, past: Past, chosen: number[], signal?: AbortSignal) {
  // A bounded field's spread/skill is ruled by a few peaks, of which those errors say little.
  const judged = features.statistics.outputs.map(
    ({ errorScale, transform }) => errorScale !== undefined && !transform.nonNegative,
  );
  if (!judged.includes(true)) return judged.map(() => 1);
  const { training, validation } = past.periods;
  const record = thinned([...training, ...validation], RECORD_SHARE * chosen.length);
  const usual = await surprises(features, past, record, signal);
  return (await surprises(features, past, chosen, signal)).map((surprise, c) => {
    const luck = (judged[c] && usual[c] / surprise) || 1;
    return Math.min(MOST_LUCK, Math.max(1 / MOST_LUCK, luck));
  });
}

/** For each channel, the factor on the members' spread that the validation period calls for. */
export async function fitSpreadFactors(
  downscaler: Downscaler,
  past: Past,
  seed: number,
  { onProgress, signal }: Listeners,
): Promise<number[]> {
  const { features } = downscaler;
  const { pairs, periods, heldOut } = past;
  const chosen = thinned(
    periods.validation,
    Math.max(LEAST_TIMES, Math.round(CELLS / pairs.domain.fine.lat.length)),
  );
  const aim = await aims(features, past, chosen, signal);
  const cases: Case[] = [];
  for (const time of chosen) {
    const snapshot = await pairs.read(time);
    const rng = new Rng(seed).fork(STREAMS.calibration, cases.length);
    const { input, decode } = features.encode(snapshot, heldOut(time));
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
      return ratio < aim[c] ? [factors[c], ranges[c][1]] : [ranges[c][0], factors[c]];
    });
  }
  return middles();
}
