import { DataError } from '../../core/errors.js';
import { breathe } from '../../core/progress.js';
import { blend } from '../../data/grid.js';
import { chooseTimes } from '../chosen-times.js';
import type { Periods } from '../periods.js';
import { writePredictions } from '../predictions-file.js';
import type { Sequence } from '../sequence/learner.js';
import type { Run } from '../steps.js';
import type { Interpolator } from './interpolator.js';
import type { Settings } from './settings.js';

/** One time of the result: `offset` steps after `start`. Unless that is 0, `end` closes its interval. */
interface Slot {
  start: number;
  end: number;
  offset: number;
  truth?: number;
}

/** Throws unless the test period holds a whole interval, which is `span` times. */
export function checkTest(
  { path, timeline }: Sequence,
  test: number[],
  span: number,
  step: number,
): void {
  if (timeline.runs(test, span, step).length > 0) return;
  throw new DataError(
    `The test period of ${path} holds no whole interval of ${timeline.show((span - 1) * step)}. Choose an earlier testFrom.`,
  );
}

/** The test period, cut into intervals that follow each other. */
function testSlots({ timeline }: Sequence, test: number[], parts: number, step: number): Slot[] {
  const slots: Slot[] = [];
  const place = new Map(test.map((index, i) => [index, i]));
  let covered = -1;
  for (const times of timeline.runs(test, parts + 1, step)) {
    const [start, end, first] = [times[0], times[parts], place.get(times[0]) ?? 0];
    if (first < covered) continue;
    const inner = times.slice(first === covered ? 1 : 0, -1);
    slots.push(...inner.map((truth) => ({ start, end, offset: times.indexOf(truth), truth })));
    slots.push({ start: end, end, offset: 0, truth: end });
    covered = first + parts;
  }
  return slots;
}

/** Every time of a user's file, and the steps between those that are one interval apart. */
function newSlots({ timeline }: Sequence, parts: number, step: number): Slot[] {
  const ends = new Map(
    timeline.runs(timeline.order, 2, parts * step).map(([start, end]) => [start, end]),
  );
  return timeline.order.flatMap((start) =>
    Array.from({ length: ends.has(start) ? parts : 1 }, (_, offset) => ({
      start,
      end: ends.get(start) ?? start,
      offset,
    })),
  );
}

/** Writes the given fields as they are, and the network's between them. */
export function fillIn(
  interpolator: Interpolator,
  data: Sequence,
  run: Run<Settings>,
  output: string,
  periods?: Periods,
): Promise<void> {
  const [{ parts, inputs }, { timeline }, { onProgress, onNotice, signal }] = [
    interpolator,
    data,
    run.listeners,
  ];
  const { step, grid, channels } = inputs.climate;
  if (periods) checkTest(data, periods.test, parts + 1, step);
  const all = periods ? testSlots(data, periods.test, parts, step) : newSlots(data, parts, step);
  const [interval, filled] = [
    timeline.show(parts * step),
    all.filter(({ offset }) => offset === 1).length,
  ];
  if (filled === 0) {
    throw new DataError(
      `No two times in a row of ${data.path} are ${run.settings.interval} apart, which is the run's interval.`,
    );
  }
  const unfilled = timeline.order.length - 1 - filled;
  if (!periods && unfilled > 0)
    onNotice?.(`${unfilled} gap(s) in ${data.path} are not of ${interval}, and stay unfilled.`);

  const timesOf = (some: Slot[]) =>
    timeline.shifted(some.map(({ start, offset }) => [start, offset * step]));
  const owner = periods ? `the test period of ${data.path}` : `the filled ${data.path}`;
  const { times } = run.settings;
  const slots = times ? chooseTimes(times, timesOf(all), owner).map((i) => all[i]) : all;
  const time = timesOf(slots);
  const series = { offset: timeline.delays(slots.map(({ offset }) => offset * step)) };
  const layout = {
    grid,
    inputs: channels,
    outputs: channels,
    time,
    series,
    members: 1,
    hasTruth: !!periods,
  };
  return writePredictions(output, layout, async (i) => {
    await breathe(signal);
    onProgress?.({ phase: 'generate', fraction: (i + 1) / slots.length });
    const { start, end, offset, truth } = slots[i];
    const given = await data.read(start);
    if (offset === 0) return { input: given, truth: given, members: [given] };
    const [ends, share] = [[given, await data.read(end)], offset / parts];
    const dates = [data.time.dates?.[start], time.dates?.[i], data.time.dates?.[end]];
    return {
      input: given.map((plane, c) => blend(plane, ends[1][c], share)),
      truth: truth === undefined ? undefined : await data.read(truth),
      members: [await interpolator.fill({ ends, share, dates })],
    };
  });
}
