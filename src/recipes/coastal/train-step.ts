import * as tf from '@tensorflow/tfjs-core';
import { saveModel } from '../../checkpoint/model-files.js';
import { CoastalDiffusionModel } from '../../coastal/model/coastal-diffusion-model.js';
import { CellMoments } from '../../core/moments.js';
import { Rng, withRng } from '../../ops/rng.js';
import {
  type CoastalScenario,
  peakDepth,
  type Terrain,
} from '../../physics/shallow-water/scenario.js';
import { train } from '../../train/train.js';
import { runCheckpoints } from '../checkpoints.js';
import { shuffledPasses } from '../epochs.js';
import { onFirstRank } from '../ranks.js';
import { writeSettings } from '../settings-file.js';
import type { Run } from '../steps.js';
import { noteSkippedSteps, trainingOptions, type TrainingRecords } from '../training.js';
import { openSides } from './open-sides.js';
import { modelOptions, SETTINGS, type Settings } from './settings.js';
import { simulateStorms, STREAMS } from './storms.js';
import { writeDescription } from './trained-run.js';

/** A training storm is this many scenarios long, so that one simulation gives many phases. */
const STORM_LENGTH = 2;
const VALIDATION_SHARE = 0.1;

const excerpt = (storm: CoastalScenario, first: number, count: number) => ({
  ...storm,
  frames: storm.frames.slice(first, first + count),
  waves: storm.waves && { ...storm.waves, start: first * storm.interval },
});

function meanOf(planes: Float32Array[]): Float32Array {
  const moments = new CellMoments(planes[0].length);
  for (const plane of planes) moments.add(plane);
  return moments.means();
}

/** The untrained model that a run's settings describe. */
export const makeModel = (settings: Settings) =>
  withRng(
    new Rng(settings.seed).fork(STREAMS.weights),
    () => new CoastalDiffusionModel(modelOptions(settings)),
  );

/** Simulates the training storms, and trains on them or goes on from the folder's checkpoints. */
export async function trainCoastal(run: Run<Settings>, terrain: Terrain): Promise<TrainingRecords> {
  const { folder, settings, listeners } = run;
  const { frames, batchSize, seed, tide, surge } = settings;
  const model = makeModel(settings);
  try {
    // Before the solver runs, so that a terrain that does not fit leaves nothing behind.
    const calm = { open: openSides(terrain), tide: 0, surge: 0, waveAmplitude: 0, wavePeriod: 1 };
    model.condition(terrain, calm).dispose();
    const storms = await onFirstRank(() =>
      simulateStorms(run, terrain, 'training', STORM_LENGTH * frames),
    );
    const heldOut = storms
      .splice(-Math.ceil(VALIDATION_SHARE * storms.length))
      .map((storm) => excerpt(storm, 0, frames));
    await writeSettings(folder.config, SETTINGS.recipe, settings);
    const examples = storms.flatMap((storm) =>
      Array.from({ length: (STORM_LENGTH - 1) * frames + 1 }, (_, first) =>
        excerpt(storm, first, frames),
      ),
    );
    const exampleAt = shuffledPasses(examples, new Rng(seed).fork(STREAMS.order));
    const record = await train<{ own: CoastalScenario[]; lead: CoastalScenario }>({
      models: [model],
      batchSize,
      batch: (index, _, rows) => ({
        lead: exampleAt(index * batchSize),
        own: rows.map((row) => exampleAt(index * batchSize + row)),
      }),
      loss: ({ own, lead }) => model.loss(own, { lead }),
      async validate() {
        const loss = model.loss(heldOut, { rng: new Rng(seed).fork(STREAMS.validation) });
        return (await loss.data().finally(() => tf.dispose(loss)))[0];
      },
      validateEvery: 200,
      checkpoints: runCheckpoints(folder.checkpoints, settings, terrain, listeners),
      ...trainingOptions(run, 'model'),
    });
    noteSkippedSteps(record, listeners);
    await saveModel(model, folder.network('model'));
    const levelRange = [tide[0] + surge[0], tide[1] + surge[1]];
    await onFirstRank(() =>
      writeDescription(folder, {
        terrain,
        trainedOn: {
          levelRange,
          amplitudeRange: [...settings.waveAmplitude],
          periodRange: [...settings.wavePeriod],
        },
        meanDepth: meanOf(storms.flatMap((storm) => storm.frames.map(({ depth }) => depth))),
        meanPeak: meanOf(storms.map((storm) => peakDepth(excerpt(storm, 0, frames)))),
        records: { model: record },
      }),
    );
    return { model: record };
  } finally {
    model.dispose();
  }
}
