import { DataError } from '../../core/errors.js';
import { breathe } from '../../core/progress.js';
import { type Periods, thinned } from '../periods.js';
import { type Frame, writePredictions } from '../predictions-file.js';
import type { Sequence } from '../sequence/steps.js';
import type { Run } from '../steps.js';
import { climatologyOf } from './climatology.js';
import { type Forecaster, HISTORY } from './forecaster.js';
import type { Settings } from './settings.js';

/** One forecast: the times that it starts from, how far it goes, and the times that judge it. */
interface Start {
  given: number[];
  leads: number;
  truths?: number[];
}

/** Forecasts whose every lead lies in the test period. Near its end they are shorter. */
function testStarts(
  { path, timeline }: Sequence,
  periods: Periods,
  step: number,
  { horizon, starts }: Settings,
): Start[] {
  const times = [...[...periods.training, ...periods.validation].slice(-HISTORY), ...periods.test];
  const next = new Map(timeline.runs(times, 2, step).map(([from, to]) => [from, to]));
  const possible = timeline.runs(times, HISTORY + 1, step);
  if (possible.length === 0)
    throw new DataError(`The test period of ${path} has no time that follows two others.`);
  return thinned(possible, starts).map((run) => {
    const truths = run.slice(HISTORY);
    for (
      let after;
      truths.length < horizon && (after = next.get(truths[truths.length - 1])) !== undefined;
    )
      truths.push(after);
    return { given: run.slice(0, HISTORY), leads: truths.length, truths };
  });
}

function latestStart({ path, timeline }: Sequence, step: number, leads: number): Start[] {
  const [given] = timeline.runs(timeline.order.slice(-HISTORY), HISTORY, step);
  if (given) return [{ given, leads }];
  throw new DataError(
    `A forecast starts from the last two times of ${path}, which must be ${timeline.show(step)} apart.`,
  );
}

/** Writes each forecast as it is made, so memory does not grow with the lead. */
export function writeForecasts(
  forecaster: Forecaster,
  data: Sequence,
  run: Run<Settings>,
  output: string,
  periods?: Periods,
): Promise<void> {
  const [{ climate }, { timeline }, { settings, listeners }] = [forecaster.inputs, data, run];
  const { step, grid, channels } = climate;
  const starts = periods
    ? testStarts(data, periods, step, settings)
    : latestStart(data, step, settings.horizon);
  const climatology = periods && climatologyOf(data, periods.training, climate);
  const timesOf = ({ given, leads }: Start) =>
    Array.from({ length: leads }, (_, k) => [given[HISTORY - 1], (k + 1) * step] as const);

  async function* frames(): AsyncGenerator<Frame> {
    for (const start of starts) {
      const given = start.given.map((index) => data.read(index));
      const { dates } = timeline.shifted([
        ...start.given.map((index) => [index, 0] as const),
        ...timesOf(start),
      ]);
      let lead = 0;
      for await (const fields of forecaster.rollOut(
        given,
        dates ?? new Array<undefined>(HISTORY + start.leads),
      )) {
        const truth = start.truths && data.read(start.truths[lead]);
        yield {
          input: given[HISTORY - 1],
          truth,
          members: [fields],
          climatology: climatology?.(dates?.[HISTORY + lead]),
        };
        lead++;
      }
    }
  }

  const times = starts.flatMap(timesOf);
  const series = {
    lead_time: timeline.delays(times.map(([, delay]) => delay)),
    forecast_reference_time: timeline.shifted(times.map(([index]) => [index, 0])),
  };
  const layout = {
    grid,
    inputs: channels,
    outputs: channels,
    time: timeline.shifted(times),
    series,
    members: 1,
  };
  const stream = frames();
  return writePredictions(
    output,
    { ...layout, hasTruth: !!periods, hasClimatology: !!periods },
    async (i) => {
      await breathe(listeners.signal);
      listeners.onProgress?.({ phase: 'generate', fraction: (i + 1) / times.length });
      return (await stream.next()).value as Frame;
    },
  );
}
