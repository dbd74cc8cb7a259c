import { selectTimes } from '../../data/time-axis.js';
import { Rng } from '../../ops/rng.js';
import type { Listeners } from '../recipe.js';
import { type Downscaler, STREAMS } from './downscaler.js';
import type { Snapshots } from './domain.js';
import { writePredictions } from '../predictions-file.js';
import type { Settings } from './settings.js';

/** Which snapshots to downscale, and where to. */
export interface Generation {
  source: Snapshots;
  times: readonly number[];
  hasTruth: boolean;
  output: string;
}

/** Noise follows the date where there is one, so a time gets the same members from any file. */
const labelOf = (date: string | undefined, index: number) =>
  date === undefined ? index : Number(date.replace(/\D/g, ''));

/** Writes an ensemble for each of the times. */
export function generate(
  downscaler: Downscaler,
  { source, times, hasTruth, output }: Generation,
  settings: Pick<Settings, 'members' | 'seed'>,
  { onProgress, signal }: Listeners,
): Promise<void> {
  const { domain, interpolation } = downscaler.features;
  const count = downscaler.method.stochastic ? settings.members : 1;
  const layout = {
    ...domain,
    grid: domain.fine,
    time: selectTimes(source.time, times),
    members: count,
    hasTruth,
  };
  return writePredictions(output, layout, async (i) => {
    const snapshot = await source.read(times[i]);
    const rng = new Rng(settings.seed).fork(STREAMS.members, labelOf(snapshot.date, times[i]));
    const members = await downscaler.ensemble(snapshot, count, rng, signal);
    const detail = `${i + 1} of ${times.length} times`;
    onProgress?.({ phase: 'generate', fraction: (i + 1) / times.length, detail });
    return {
      input: snapshot.coarse.map((plane) => interpolation.bicubic(plane)),
      truth: snapshot.truth,
      members,
    };
  });
}
