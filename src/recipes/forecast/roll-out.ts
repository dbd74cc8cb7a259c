import { DataError } from '../../core/errors.js';
import { breathe } from '../../core/progress.js';
import { chooseTimes } from '../chosen-times.js';
import { noteSeenTimes, type Periods, thinned } from '../periods.js';
import { type Frame, writePredictions } from '../predictions-file.js';
import type { Sequence } from '../sequence/learner.js';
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

/** The last two times before each start that the settings ask for. */
function chosenHistories(
  { path, time, timeline }: Sequence,
  times: readonly string[],
  step: number,
) {
  const histories = new Map(
    timeline.runs(timeline.order, HISTORY, step).map((run) => [run[HISTORY - 1], run]),
  );
  return chooseTimes(times, time, path).map((index) => {
    const given = histories.get(index);
    if (given) return given;
    throw new DataError(
      `A forecast from ${time.dates?.[index]} also needs the time ${timeline.show(step)} before, which ${path} lacks.`,
    );
  });
}

/** Forecasts with their truth, by default of the test period. Near the data's end they are shorter. */
function testStarts(
  data: Sequence,
  periods: Periods,
  step: number,
  { settings, listeners }: Run<Settings>,
): Start[] {
  const { path, timeline } = data;
  const next = new Map(timeline.runs(timeline.order, 2, step).map(([from, to]) => [from, to]));
  const times = [...[...periods.training, ...periods.validation].slice(-HISTORY), ...periods.test];
  const histories = settings.times
    ? chosenHistories(data, settings.times, step)
    : thinned(timeline.runs(times, HISTORY + 1, step), settings.starts).map((run) =>
        run.slice(0, HISTORY),
      );
  const starts = histories.map((given) => {
    const truths: number[] = [];
    let after = next.get(given[HISTORY - 1]);
    for (; after !== undefined && truths.length < settings.horizon; after = next.get(after))
      truths.push(after);
    return { given, leads: truths.length, truths };
  });
  noteSeenTimes(
    starts.flatMap(({ truths }) => truths),
    periods.test,
    listeners,
  );
  if (starts.length > 0 && starts.every(({ leads }) => leads > 0)) return starts;
  throw new DataError(
    settings.times
      ? `${path} has no truth after one of those times. To forecast past its end, give it as the input.`
      : `The test period of ${path} has no time that follows two others.`,
  );
}

function newStarts(data: Sequence, step: number, { times, horizon: leads }: Settings): Start[] {
  const { path, timeline } = data;
  const histories = times
    ? chosenHistories(data, times, step)
    : timeline.runs(timeline.order.slice(-HISTORY), HISTORY, step);
  if (histories.length > 0) return histories.map((given) => ({ given, leads }));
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
  const starts = periods ? testStarts(data, periods, step, run) : newStarts(data, step, settings);
  const climatology = periods && climatologyOf(data, periods.training, climate);
  const timesOf = ({ given, leads }: Start) =>
    Array.from({ length: leads }, (_, k) => [given[HISTORY - 1], (k + 1) * step] as const);

  async function* frames(): AsyncGenerator<Frame> {
    for (const start of starts) {
      const given = await Promise.all(start.given.map((index) => data.read(index)));
      const { dates } = timeline.shifted([
        ...start.given.map((index) => [index, 0] as const),
        ...timesOf(start),
      ]);
      let lead = 0;
      for await (const fields of forecaster.rollOut(
        given,
        dates ?? new Array<undefined>(HISTORY + start.leads),
      )) {
        const truth = start.truths && (await data.read(start.truths[lead]));
        yield {
          input: given[HISTORY - 1],
          truth,
          members: [fields],
          climatology: await climatology?.(dates?.[HISTORY + lead]),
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
