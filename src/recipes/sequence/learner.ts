import { existsSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs-core';
import { saveModel } from '../../checkpoint/model-files.js';
import type { FieldSeries } from '../../data/field-series.js';
import type { Module } from '../../nn/module.js';
import { Rng } from '../../ops/rng.js';
import { ofFirstRank } from '../../train/ranks.js';
import { train } from '../../train/train.js';
import type { CheckpointStore, TrainingRecord } from '../../train/training-options.js';
import { shuffledPasses } from '../epochs.js';
import { inGroups, thinned } from '../periods.js';
import { onFirstRank } from '../ranks.js';
import { readingAhead } from '../read-ahead.js';
import type { Run } from '../steps.js';
import { noteSkippedSteps, trainingOptions } from '../training.js';
import type { Settings } from './settings.js';
import type { Timeline } from './timeline.js';

const [ORDER_STREAM, PICK_STREAM] = [3, 4];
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

/** Keeps the weights that validate best as `model.mdlus`, and leaves those in the model. */
export async function fit(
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
