import { join } from 'node:path';
import { runCheckpoints } from '../checkpoints.js';
import { splitPeriods } from '../periods.js';
import type { Listeners } from '../recipe.js';
import type { RunFolder } from '../run-folder.js';
import { writeSettings } from '../settings-file.js';
import { noteSkippedSteps, type TrainingRecords } from '../training.js';
import { fitSpreadFactors } from './calibration.js';
import { Downscaler } from './downscaler.js';
import { exampleReader } from './examples.js';
import { Features } from './features.js';
import type { Pairs } from './domain.js';
import { SETTINGS, type Settings } from './settings.js';
import { computeStatistics } from './statistics.js';
import { trainStage } from './train-stage.js';
import { saveTrainedRun } from './trained-run.js';

/** Trains and calibrates a downscaler, or goes on from the folder's checkpoints, and saves it. */
export async function trainDownscaler(
  folder: RunFolder,
  settings: Settings,
  pairs: Pairs,
  listeners: Listeners,
): Promise<TrainingRecords> {
  const periods = splitPeriods(pairs.path, pairs.time, settings);
  const { statistics, heldOut } = await computeStatistics(pairs, periods, settings, listeners);
  const features = new Features(pairs.domain, statistics, settings);
  const downscaler = new Downscaler(settings, features);
  try {
    // Only now, so that a mistake in the settings leaves nothing behind.
    await writeSettings(folder.config, SETTINGS.recipe, settings);
    const { stages, stochastic } = downscaler.method;
    const data = {
      periods,
      example: exampleReader(pairs, features, heldOut, settings.cacheMegabytes),
      size: features.size,
      tiles: downscaler.tiles,
    };
    const records: TrainingRecords = {};
    for (const stage of stages) {
      const path =
        stage === stages.at(-1) ? folder.checkpoints : join(folder.checkpoints, stage.name);
      const store = runCheckpoints(path, settings, [periods, statistics], listeners);
      const record = await trainStage(stage, data, { folder, settings, listeners }, store);
      records[stage.name] = record;
      noteSkippedSteps(record, listeners);
    }
    if (stochastic && settings.calibrate) {
      downscaler.spreadFactors = await fitSpreadFactors(
        downscaler,
        { pairs, periods, heldOut },
        settings.seed,
        listeners,
      );
    }
    await saveTrainedRun(folder, downscaler, records);
    return records;
  } finally {
    downscaler.dispose();
  }
}
