import { existsSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs-core';
import { loadModelWeights, saveModel } from '../../checkpoint/model-files.js';
import { DataError } from '../../core/errors.js';
import { using } from '../../core/files.js';
import { streamFields } from '../../data/dataset/background.js';
import type { DatasetSource } from '../../data/dataset/file-names.js';
import type { FieldSeries } from '../../data/field-series.js';
import type { Module } from '../../nn/module.js';
import { Rng, withRng } from '../../ops/rng.js';
import { ofFirstRank } from '../../train/ranks.js';
import { train } from '../../train/train.js';
import type { CheckpointStore, TrainingRecord } from '../../train/training-options.js';
import { runCheckpoints } from '../checkpoints.js';
import { shuffledPasses } from '../epochs.js';
import { openNewData } from '../new-data.js';
import { inGroups, type Periods, splitPeriods, thinned } from '../periods.js';
import { onFirstRank } from '../ranks.js';
import { readingAhead } from '../read-ahead.js';
import { writeSettings } from '../settings-file.js';
import type { Run, Steps } from '../steps.js';
import { noteSkippedSteps, trainingOptions } from '../training.js';
import { measureClimate } from './climate.js';
import { Inputs } from './inputs.js';
import { simulatePlanet } from './planet.js';
import type { Settings } from './settings.js';
import { Timeline } from './timeline.js';
import { readDescription, writeDescription } from './trained-run.js';

const [WEIGHT_STREAM, ORDER_STREAM, PICK_STREAM] = [2, 3, 4];
const VALIDATE_EVERY = 200;
/** Batches and validation sets hold about this many cells. */
const [BATCH_CELLS, VALIDATION_CELLS] = [8000, 200_000];

/** Fields, with their times in order. */
export interface Sequence extends FieldSeries {
  timeline: Timeline;
}

/** The fields at one time of an example. */
export interface Moment {
  planes: Float32Array[];
  date?: string;
  /** Its steps since the example's start. */
  offset: number;
}

/** A network, and how it learns. */
export interface Learner {
  model: Module;
  /** Which of an example's consecutive times it learns from. Default: all. */
  pick?(times: number[], rng: Rng): number[];
  loss(examples: Moment[][]): tf.Tensor;
}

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

/** Keeps the weights that validate best as `model.mdlus`, and leaves those in the model. */
async function fit(
  run: Run<Settings>,
  learner: Learner,
  data: Sequence,
  [training, validation]: number[][][],
  store: CheckpointStore,
): Promise<TrainingRecord> {
  const { folder, settings, listeners } = run;
  const cells = data.grid.lat.length;
  const { batchSize = Math.min(8, Math.ceil(BATCH_CELLS / cells)), seed } = settings;
  const exampleAt = shuffledPasses(training, new Rng(seed).fork(ORDER_STREAM));
  const heldOut = inGroups(
    thinned(validation, Math.max(4, Math.min(64, Math.ceil(VALIDATION_CELLS / cells)))),
    batchSize,
  );
  const load = (examples: number[][], rng: Rng, rows: readonly number[] = [...examples.keys()]) => {
    // For every row, so that a row's pick does not depend on the rank that loads it.
    const picks = examples.map((times) => learner.pick?.(times, rng) ?? times);
    return Promise.all(
      rows.map((row) => {
        const momentAt = async (index: number) => ({
          planes: await data.read(index),
          date: data.time.dates?.[index],
          offset: examples[row].indexOf(index),
        });
        return Promise.all(picks[row].map(momentAt));
      }),
    );
  };
  let best = Infinity;
  const checkpoints: CheckpointStore = {
    ...store,
    async restore(state) {
      await store.restore(state);
      best = Math.min(
        ...state.record.validationLoss.map(([, loss]) => loss).filter(Number.isFinite),
      );
    },
  };
  const record = await train<Moment[][]>({
    models: [learner.model],
    batchSize,
    batch: readingAhead((index, rows) => {
      const examples = Array.from({ length: batchSize }, (_, i) =>
        exampleAt(index * batchSize + i),
      );
      return load(examples, new Rng(seed).fork(PICK_STREAM, index), rows);
    }),
    loss: (examples) => learner.loss(examples),
    async validate() {
      let loss = 0;
      for (const [i, group] of heldOut.entries()) {
        const examples = await load(group, new Rng(seed).fork(PICK_STREAM, i));
        const own = tf.tidy(() => learner.loss(examples));
        loss += (await own.data().finally(() => own.dispose()))[0] / heldOut.length;
      }
      // All ranks must save, or none.
      [loss] = ofFirstRank(loss);
      if (loss < best) await saveModel(learner.model, folder.network('model'));
      best = Math.min(best, loss || Infinity);
      return loss;
    },
    validateEvery: VALIDATE_EVERY,
    checkpoints,
    ...trainingOptions(run, 'model'),
  });
  if (!(await onFirstRank(() => existsSync(folder.network('model')))))
    await saveModel(learner.model, folder.network('model'));
  noteSkippedSteps(record, listeners);
  return record;
}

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
