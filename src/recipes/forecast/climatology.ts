import { CellMoments } from '../../core/moments.js';
import { dayFraction } from '../../data/cf-time.js';
import { minus } from '../../data/grid.js';
import type { Climate } from '../sequence/climate.js';
import type { Sequence } from '../sequence/learner.js';

const MOST_DAYS = 60;
/** How many of the latest answers are kept: forecasts that start near each other share them. */
const KEPT = 16;

/** About the day of the year, in any calendar. */
const dayOf = (date: string) =>
  30.5 * (Number(date.slice(-14, -12)) - 1) + Number(date.slice(-11, -9));

/**
 * A function that gives each cell's mean over the training times at a date's time of day: the 60 of
 * them that are nearest in season. Without such times it is the mean of all.
 */
export function climatologyOf(data: Sequence, training: readonly number[], { fields }: Climate) {
  const { dates } = data.time;
  const known = new Map<string, Float32Array[]>();
  return async (date: string | undefined): Promise<Float32Array[]> => {
    if (date === undefined || !dates) return fields.map(({ mean }) => mean);
    const distance = (index: number) =>
      183 - Math.abs(183 - Math.abs(dayOf(dates[index]) - dayOf(date)));
    const alike = training
      .filter((index) => dayFraction(dates[index]) === dayFraction(date))
      .sort((a, b) => distance(a) - distance(b))
      .slice(0, MOST_DAYS)
      .sort((a, b) => a - b);
    let planes = known.get(String(alike));
    if (planes) return planes;
    const departures = fields.map(({ mean }) => new CellMoments(mean.length));
    for (const index of alike)
      (await data.read(index)).forEach((plane, c) =>
        departures[c].add(minus(plane, fields[c].mean)),
      );
    planes = departures.map((sums, c) =>
      sums.means().map((value, i) => fields[c].mean[i] + (value || 0)),
    );
    if (known.size === KEPT) known.delete([...known.keys()][0]);
    known.set(String(alike), planes);
    return planes;
  };
}
