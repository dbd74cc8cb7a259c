import { existsSync, statSync } from 'node:fs';
import { ensureBackend } from '../../backend/init.js';
import { ArgumentError, DataError } from '../../core/errors.js';
import { writeAtomically } from '../../core/files.js';
import { showExtent, showSize } from '../../data/grid.js';
import { splitPeriods } from '../periods.js';
import type { Listeners } from '../recipe.js';
import type { RunFolder } from '../run-folder.js';
import { writeSettings } from '../settings-file.js';
import { openCoarseInput } from './coarse-input.js';
import { generate } from './generate-step.js';
import type { Domain, Pairs, Snapshots } from './domain.js';
import { openPairs } from './pairs.js';
import { withPredictions } from './predictions-file.js';
import { type DownscaleScores, score } from './score-step.js';
import { SETTINGS, type Settings } from './settings.js';
import { trainDownscaler } from './train-step.js';
import { isTrained, loadDownscaler, readDescription, type TrainingRecords } from './trained-run.js';

async function using<Source extends Snapshots, T>(
  source: Source,
  use: (source: Source) => Promise<T>,
) {
  try {
    return await use(source);
  } finally {
    source.close();
  }
}

function checkSameDomain({ path, domain }: Pairs, trained: Domain): void {
  const summary = ({ outputs, fine, coarse }: Domain) =>
    `${outputs.map(({ name }) => name).join(', ')} on ${showSize(fine)} cells (from ${showSize(coarse)}) at ${showExtent(fine)}`;
  if (summary(domain) === summary(trained)) return;
  throw new DataError(
    `${path} has ${summary(domain)}, but the run was trained on ${summary(trained)}.`,
  );
}

function checkNotSource(output: string, sources: (string | undefined)[]): void {
  const identity = (path: string) => {
    const { dev, ino } = statSync(path, { bigint: true });
    return `${dev}:${ino}`;
  };
  if (!existsSync(output)) return;
  if (sources.some((path) => path && existsSync(path) && identity(path) === identity(output))) {
    throw new ArgumentError(`The output ${output} is also an input. Choose another name for it.`);
  }
}

/** The steps of the recipe, on one folder with settled settings. */
export class DownscaleSteps {
  constructor(
    readonly folder: RunFolder,
    private readonly settings: Settings,
    private readonly listeners: Listeners,
  ) {}

  async train(): Promise<TrainingRecords> {
    const { folder, settings, listeners } = this;
    if (isTrained(folder)) {
      listeners.onNotice?.(`${folder.path} is already trained. Delete it to train afresh.`);
      await writeSettings(folder.config, SETTINGS.recipe, settings);
      return (await readDescription(folder)).records;
    }
    await this.startBackend();
    const pairs = await openPairs(folder, settings, listeners);
    return using(pairs, () => trainDownscaler(folder, settings, pairs, listeners));
  }

  /** Downscales every time in `input`, or else the test period of the run's own data. */
  async generate(output: string, input?: string): Promise<void> {
    const { folder, settings, listeners } = this;
    checkNotSource(output, [
      input,
      settings.data,
      settings.input,
      settings.staticData,
      folder.simulation,
    ]);
    await this.startBackend();
    const downscaler = await loadDownscaler(folder, settings);
    const { domain } = downscaler.features;
    const write = (source: Snapshots, times: number[]) =>
      generate(downscaler, { source, times, hasTruth: !input, output }, settings, listeners);
    try {
      if (input) {
        const source = await openCoarseInput(input, domain);
        return await using(source, () => write(source, [...source.time.values.keys()]));
      }
      // Training gave any notices about this data.
      const quiet = { ...listeners, onNotice: undefined };
      await using(await openPairs(folder, settings, quiet), async (pairs) => {
        checkSameDomain(pairs, domain);
        await write(pairs, splitPeriods(pairs.path, pairs.time, settings).test);
      });
    } finally {
      downscaler.dispose();
    }
  }

  async score(): Promise<DownscaleScores> {
    const { folder, settings, listeners } = this;
    const scores = await withPredictions(folder.madeBy('generate', folder.predictions), (file) =>
      score(file, settings.method, listeners),
    );
    await writeAtomically(folder.scores, `${JSON.stringify(scores, null, 2)}\n`);
    return scores;
  }

  async report(scores: DownscaleScores): Promise<void> {
    const { folder, settings } = this;
    const { records } = await readDescription(folder);
    const { renderReport } = await import('./report.js');
    const page = await withPredictions(
      folder.madeBy('generate', folder.predictions),
      (predictions) => renderReport({ settings, records, scores, predictions }),
    );
    await writeAtomically(folder.report, page);
  }

  private async startBackend(): Promise<void> {
    const { backend, threads } = this.settings;
    await ensureBackend({ backend, threads });
  }
}
