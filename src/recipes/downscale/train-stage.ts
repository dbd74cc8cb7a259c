import * as tf from '@tensorflow/tfjs-core';
import type { Size } from '../../data/grid.js';
import type { MultiDiffusion } from '../../diffusion/patching/multi-diffusion.js';
import { Rng, withRng } from '../../ops/rng.js';
import { ofFirstRank } from '../../train/ranks.js';
import { train } from '../../train/train.js';
import type { CheckpointStore, TrainingRecord } from '../../train/training-options.js';
import { shuffledPasses } from '../epochs.js';
import { inGroups, type Periods, thinned } from '../periods.js';
import { readingAhead } from '../read-ahead.js';
import type { Run } from '../steps.js';
import { trainingOptions } from '../training.js';
import { STREAMS } from './downscaler.js';
import { type Batch, type Example, toBatch } from './examples.js';
import type { Stage, ValidationMean } from './method.js';
import type { Settings } from './settings.js';

const VALIDATE_EVERY = 200;
const VALIDATION_EXAMPLES = 32;

/** What every stage of a run trains on. */
export interface TrainingData {
  periods: Periods;
  example: (time: number) => Promise<Example>;
  size: Size;
  tiles?: MultiDiffusion;
}

/** Gives `use` the examples as tensors: whole, or a random window of each. */
function withBatch(
  { size, tiles }: TrainingData,
  examples: Example[],
  use: (batch: Batch) => tf.Tensor,
) {
  return tf.tidy(() => {
    const batch = toBatch(examples, size);
    if (!tiles) return use(batch);
    return tiles.onRandomWindows([batch.input, batch.target, batch.known], (input, target, known) =>
      use({ input, target, known }),
    );
  });
}

/** Every validation uses the same examples and noise, so that its losses can be compared. */
function validationMean(data: TrainingData, settings: Settings): ValidationMean {
  const groups = inGroups(
    thinned(data.periods.validation, VALIDATION_EXAMPLES),
    settings.batchSize,
  );
  return async (measure) => {
    const rng = new Rng(settings.seed).fork(STREAMS.validation);
    const totalsOf = (batch: Batch) =>
      tf.stack([tf.mul(measure(batch), batch.known), batch.known].map((x) => tf.sum(x, [0, 2, 3])));
    const totals: tf.Tensor[] = [];
    try {
      for (const times of groups) {
        const examples = await Promise.all(times.map(data.example));
        totals.push(withRng(rng, () => withBatch(data, examples, totalsOf)));
      }
    } catch (error) {
      tf.dispose(totals);
      throw error;
    }
    const means = tf.tidy(() => {
      const [sums, counts] = tf.unstack(tf.addN(totals));
      return tf.div(sums, tf.maximum(counts, 1));
    });
    tf.dispose(totals);
    // A stage learns from these, and unlike machines round differently.
    return ofFirstRank(...(await means.data().finally(() => means.dispose())));
  };
}

/** Trains one stage for its share of the budget. */
export async function trainStage(
  stage: Stage,
  data: TrainingData,
  run: Run<Settings>,
  checkpoints: CheckpointStore,
): Promise<TrainingRecord> {
  const { settings } = run;
  const { batchSize, seed } = settings;
  const timeAt = shuffledPasses(data.periods.training, new Rng(seed).fork(STREAMS.order));
  const mean = validationMean(data, settings);

  for (const model of stage.models) model.eval();
  await stage.adapt?.(mean);
  return train<Example[]>({
    models: stage.models,
    batchSize,
    batch: readingAhead((index, rows) =>
      Promise.all(rows.map((row) => data.example(timeAt(index * batchSize + row)))),
    ),
    loss: (examples) =>
      withBatch(data, examples, (batch) => tf.mul(stage.loss(batch), batch.known)),
    async validate() {
      const losses = await mean((batch) => stage.loss(batch));
      await stage.adapt?.(mean);
      return losses.reduce((a, b) => a + b) / losses.length;
    },
    validateEvery: VALIDATE_EVERY,
    checkpoints,
    ...trainingOptions(run, stage.name, stage.share),
  });
}
