import { existsSync } from 'node:fs';
import { loadModelWeights } from '../../checkpoint/model-files.js';
import { DataError } from '../../core/errors.js';
import { using } from '../../core/files.js';
import { streamFields } from '../../data/dataset/background.js';
import type { DatasetSource } from '../../data/dataset/file-names.js';
import type { FieldSeries } from '../../data/field-series.js';
import { Rng, withRng } from '../../ops/rng.js';
import { runCheckpoints } from '../checkpoints.js';
import { openNewData } from '../new-data.js';
import { type Periods, splitPeriods } from '../periods.js';
import { onFirstRank } from '../ranks.js';
import { writeSettings } from '../settings-file.js';
import type { Run, Steps } from '../steps.js';
import { measureClimate } from './climate.js';
import { Inputs } from './inputs.js';
import { fit, type Learner, type Sequence } from './learner.js';
import { simulatePlanet } from './planet.js';
import type { Settings } from './settings.js';
import { Timeline } from './timeline.js';
import { readDescription, writeDescription } from './trained-run.js';

/** The random stream of the first weights. `fit` takes 3 and 4. */
const WEIGHT_STREAM = 2;

/** What tells `interpolate` and `forecast` apart, up to their predictions. */
export interface Task<S extends Settings, L extends Learner> {
  recipe: string;
  /** The hours between the fields that are simulated. */
  simulatedStep: number;
  /** The consecutive times in an example. */
  span(settings: S, timeline: Timeline, step: number): number;
  make(settings: S, inputs: Inputs): L;
  /** Throws if the test period cannot be predicted, so that no training is wasted. */
  checkTest?(data: Sequence, test: number[], span: number, step: number): void;
  /** Writes predictions: for the test period where there are `periods`, and else for new data. */
  predict(
    learner: L,
    data: Sequence,
    run: Run<S>,
    output: string,
    periods?: Periods,
  ): Promise<void>;
}

const inOrder = (series: FieldSeries): Sequence => ({
  ...series,
  timeline: new Timeline(series.path, series.time),
});

/** The steps up to the predictions, which both recipes take alike. */
export function sequenceSteps<S extends Settings, L extends Learner>(
  task: Task<S, L>,
): Pick<Steps<S, never>, 'train' | 'records' | 'generate'> {
  const build = (settings: S, inputs: Inputs) =>
    withRng(new Rng(settings.seed).fork(WEIGHT_STREAM), () => task.make(settings, inputs));

  async function dataPath({ folder, settings, listeners }: Run<S>): Promise<DatasetSource> {
    if (settings.data) return settings.data;
    if (!existsSync(folder.simulation))
      await simulatePlanet(folder.simulation, task.simulatedStep, settings.seed, listeners);
    return folder.simulation;
  }

  async function trainOn(run: Run<S>, data: Sequence) {
    const { folder, settings, listeners } = run;
    const { timeline } = data;
    const [periods, step] = [splitPeriods(data.path, data.time, settings), timeline.step()];
    const span = task.span(settings, timeline, step);
    // A validation example may start in the training period, but it ends after it.
    const examples = [
      periods.training,
      [...periods.training.slice(1 - span), ...periods.validation],
    ].map((times) => timeline.runs(times, span, step));
    if (examples.some(({ length }) => length === 0)) {
      throw new DataError(
        `${data.path} has too few times before the test. Training and validation each need ${span} ` +
          `in a row that are ${timeline.show(step)} apart, and have ${periods.training.length} and ${periods.validation.length} times.`,
      );
    }
    task.checkTest?.(data, periods.test, span, step);
    const climate = await measureClimate(
      data,
      timeline.runs(periods.training, 2, step),
      step,
      settings,
      listeners,
    );
    const learner = build(settings, new Inputs(climate));
    try {
      // Only now, so that a mistake in the settings leaves nothing behind.
      await writeSettings(folder.config, task.recipe, settings);
      const measured = [examples, climate.fields, climate.statics];
      const store = runCheckpoints(folder.checkpoints, settings, measured, listeners);
      const records = { model: await fit(run, learner, data, examples, store) };
      await onFirstRank(() => writeDescription(folder, climate, records));
      return records;
    } finally {
      learner.model.dispose();
    }
  }

  return {
    train: async (run) =>
      using(
        inOrder(
          await streamFields(await onFirstRank(() => dataPath(run)), run.settings.variables, {
            cacheMegabytes: run.settings.cacheMegabytes,
          }),
        ),
        (data) => trainOn(run, data),
      ),

    records: async (folder) => (await readDescription(folder)).records,

    async generate(run, output, input) {
      const { climate } = await readDescription(run.folder);
      const learner = build(run.settings, new Inputs(climate));
      try {
        await loadModelWeights(learner.model.eval(), run.folder.network('model'));
        await onFirstRank(async () => {
          const series = await openNewData(
            input ?? (await dataPath(run)),
            climate.channels,
            climate.grid,
          );
          await using(inOrder(series), (data) =>
            task.predict(
              learner,
              data,
              run,
              output,
              input ? undefined : splitPeriods(data.path, data.time, run.settings),
            ),
          );
        });
      } finally {
        learner.model.dispose();
      }
    },
  };
}
