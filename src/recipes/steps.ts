import { existsSync, statSync } from 'node:fs';
import type { z } from 'zod';
import { ensureBackend, type InitOptions } from '../backend/init.js';
import { ArgumentError } from '../core/errors.js';
import { writeAtomically } from '../core/files.js';
import { checkValue, isRecord, object } from '../core/options.js';
import { absolute, type DatasetSource, filesOf } from '../data/dataset/file-names.js';
import type { DownscalingDataset } from '../data/downscaling/downscaling-dataset.js';
import { DistributedManager } from '../distributed/manager.js';
import { checkLogging } from './logging.js';
import { type Predictions, withPredictions } from './predictions-file.js';
import { isFirstRank, onFirstRank } from './ranks.js';
import type { Listeners, Recipe, RecipeOptions } from './recipe.js';
import { RunFolder } from './run-folder.js';
import { withRunLock } from './run-lock.js';
import { OWN_DATASET, settingsFor, type SettingsRules } from './run-settings.js';
import { writeSettings } from './settings-file.js';
import type { TrainingRecords } from './training.js';

/** One folder, with settled settings. */
export interface Run<Settings> {
  folder: RunFolder;
  settings: Settings;
  listeners: Listeners;
  /** The data, if it was given as an object. */
  dataset?: DownscalingDataset;
}

/** What a report is made from. */
export interface ReportContent<Settings, Scores> {
  run: Run<Settings>;
  settings: Settings;
  records: TrainingRecords;
  scores: Scores;
  predictions: Predictions;
}

/**
 * What one recipe does in each step. {@link defineRecipe} does what they all do around that.
 * Every rank calls `train` and `generate`, and rank 0 alone the others.
 */
export interface Steps<Settings, Scores> {
  /** Saves the settings once they prove usable, and last the folder's description. */
  train(run: Run<Settings>): Promise<TrainingRecords>;
  /** Those of a run that is trained. */
  records(folder: RunFolder): Promise<TrainingRecords>;
  /** Predicts from `input`, or else for the test period of the run's own data. */
  generate(run: Run<Settings>, output: string, input?: DatasetSource): Promise<void>;
  score(run: Run<Settings>, predictions: Predictions): Promise<Scores>;
  /** The text of `report.html`. */
  render(content: ReportContent<Settings, Scores>): Promise<string>;
}

async function checkNotSource(output: string, sources: unknown[]): Promise<void> {
  const identity = (path: string) => {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  };
  if (!existsSync(output)) return;
  const paths = await filesOf(sources.flat().filter((path) => typeof path === 'string')).catch(
    () => [],
  );
  if (paths.some((path) => existsSync(path) && identity(path) === identity(output))) {
    throw new ArgumentError(`The output ${output} is also an input. Choose another name for it.`);
  }
}

type GenerateOptions = RecipeOptions & { input?: DatasetSource; output?: string };

/** Starts the backend that some settings ask for, unless one runs. */
export const startBackend = ({ backend, threads }: InitOptions) =>
  ensureBackend({ backend, threads });

/** A recipe, from its settings and its steps. */
export function defineRecipe<Schema extends z.ZodObject, Scores>(
  rules: SettingsRules<Schema>,
  steps: Steps<z.output<Schema>, Scores>,
): Recipe<RecipeOptions, GenerateOptions, Scores> {
  type Opened = Run<z.output<Schema>>;

  async function open(options: RecipeOptions, training: boolean): Promise<Opened> {
    const { dir, config, onProgress, onNotice, signal, ...given } = options;
    const folder = new RunFolder(dir);
    const changeable = [...rules.changeable, ...(training ? [] : rules.changeableLater)];
    const { data } = given as { data?: unknown };
    const dataset =
      rules.takesDatasets && isRecord(data) ? (data as unknown as DownscalingDataset) : undefined;
    const asked = { ...given, ...(dataset && { data: OWN_DATASET }) };
    const settings = await onFirstRank(() => {
      if (!training) folder.madeBy('train', folder.config);
      return settingsFor({ ...rules, changeable }, folder, config, asked);
    });
    checkLogging(settings);
    const heard = isFirstRank() ? { onProgress, onNotice } : { onNotice: () => undefined };
    return { folder, settings, dataset, listeners: { ...heard, signal } };
  }

  /** The settings are read under the lock, so that no other process changes them meanwhile. */
  async function locked<T>(
    options: RecipeOptions,
    training: boolean,
    work: (run: Opened) => Promise<T>,
  ): Promise<T> {
    checkValue(rules.recipe, 'its options', options, object());
    DistributedManager.initialize();
    return withRunLock(new RunFolder(options.dir), async () => work(await open(options, training)));
  }

  const predictionsOf = (folder: RunFolder) => folder.madeBy('generate', folder.predictions);

  async function train(run: Opened): Promise<TrainingRecords> {
    const { folder, settings, listeners } = run;
    if (!(await onFirstRank(() => existsSync(folder.description))))
      return startBackend(settings).then(() => steps.train(run));
    listeners.onNotice?.(`${folder.path} is already trained. Delete it to train afresh.`);
    await writeSettings(folder.config, rules.recipe, settings);
    return onFirstRank(() => steps.records(folder));
  }

  async function generate(
    run: Opened,
    output = run.folder.predictions,
    input?: DatasetSource,
  ): Promise<string> {
    await onFirstRank(() =>
      checkNotSource(output, [
        input,
        run.folder.simulation,
        ...rules.paths.map((name) => run.settings[name]),
      ]),
    );
    await startBackend(run.settings);
    await steps.generate(run, output, input);
    // No rank goes on before the file is whole.
    return onFirstRank(() => output);
  }

  async function score(run: Opened): Promise<Scores> {
    const scores = await withPredictions(predictionsOf(run.folder), (file) =>
      steps.score(run, file),
    );
    await writeAtomically(run.folder.scores, `${JSON.stringify(scores, null, 2)}\n`);
    return scores;
  }

  async function report(run: Opened): Promise<Scores> {
    const { folder, settings } = run;
    const [scores, records] = [await score(run), await steps.records(folder)];
    const render = (predictions: Predictions) =>
      steps.render({ run, settings, records, scores, predictions });
    await writeAtomically(folder.report, await withPredictions(predictionsOf(folder), render));
    return scores;
  }

  const all = (options: RecipeOptions) =>
    locked(options, true, async (run) => {
      await train(run);
      await generate(run);
      return onFirstRank(() => report(run));
    });

  return Object.assign(all, {
    train: (options: RecipeOptions) => locked(options, true, train),
    async generate(given: GenerateOptions) {
      const { input, output, ...options } = checkValue(
        rules.recipe,
        'its options',
        given,
        object<GenerateOptions>(),
      );
      if (input && !output)
        throw new ArgumentError('With an input, also give the output to write.');
      DistributedManager.initialize();
      const work = (run: Opened) => generate(run, output, input && absolute(input));
      const elsewhere = output && !new RunFolder(options.dir).contains(output);
      return elsewhere ? work(await open(options, false)) : locked(options, false, work);
    },
    score: (options: RecipeOptions) =>
      locked(options, false, (run) => onFirstRank(() => score(run))),
    report: (options: RecipeOptions) =>
      locked(options, false, (run) => onFirstRank(() => report(run)).then(() => run.folder.report)),
  });
}
