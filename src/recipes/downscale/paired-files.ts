import { DataError } from '../../core/errors.js';
import { selectTimes } from '../../data/time-axis.js';
import type { FieldSeries } from '../../data/field-series.js';
import { regionAround } from '../../data/regions.js';
import type { Listeners } from '../recipe.js';
import type { Pairs } from './domain.js';

const showPeriod = ({ path, time: { dates, values } }: FieldSeries) =>
  `${path} runs from ${dates?.[0] ?? values[0]} to ${dates?.at(-1) ?? values.at(-1)}`;

/** For each time that both files have, its index in the coarse one and in the fine one. */
function matchTimes(coarse: FieldSeries, fine: FieldSeries, { onNotice }: Listeners): number[][] {
  const [coarseKeys, fineKeys] = [coarse, fine].map(
    ({ time }) => time.dates ?? Array.from(time.values, String),
  );
  const indices = new Map(coarseKeys.map((key, i) => [key, i]));
  const matches = fineKeys.flatMap((key, i) =>
    indices.has(key) ? [[indices.get(key) ?? 0, i]] : [],
  );
  if (matches.length === 0) {
    throw new DataError(
      `The two files have no time in common: ${showPeriod(coarse)}, and ${showPeriod(fine)}.`,
    );
  }
  if (matches.length < fineKeys.length) {
    const count = `${fineKeys.length - matches.length} of the ${fineKeys.length} times in ${fine.path}`;
    onNotice?.(`${count} are not in ${coarse.path}, and are left out.`);
  }
  return matches;
}

/** Pairs the times that two files share. The coarse grid is cut to the fine one's surroundings. */
export function pairFiles(coarse: FieldSeries, fine: FieldSeries, listeners: Listeners): Pairs {
  const matches = matchTimes(coarse, fine, listeners);
  const { grid, pick } = regionAround(coarse, fine);
  const time = selectTimes(
    fine.time,
    matches.map(([, i]) => i),
  );
  return {
    path: fine.path,
    time,
    domain: { inputs: coarse.channels, outputs: fine.channels, coarse: grid, fine: fine.grid },
    async read(index) {
      const [given, truth] = await Promise.all(
        [coarse, fine].map((series, i) => series.read(matches[index][i])),
      );
      return { coarse: given.map(pick), truth, date: time.dates?.[index] };
    },
    close: () => [coarse, fine].forEach((series) => series.close()),
  };
}
