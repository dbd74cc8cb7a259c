import { DataError } from '../../core/errors.js';
import { using } from '../../core/files.js';
import { showExtent, showSize } from '../../data/grid.js';
import { chooseTimes } from '../chosen-times.js';
import { noteSeenTimes, splitPeriods } from '../periods.js';
import type { Steps } from '../steps.js';
import { openCoarseInput } from './coarse-input.js';
import type { Domain, Pairs, Snapshots } from './domain.js';
import { generate } from './generate-step.js';
import { openPairs } from './pairs.js';
import { type DownscaleScores, score } from './score-step.js';
import type { Settings } from './settings.js';
import { trainDownscaler } from './train-step.js';
import { loadDownscaler, readDescription } from './trained-run.js';

function checkSameDomain({ path, domain }: Pairs, trained: Domain): void {
  const summary = ({ outputs, fine, coarse }: Domain) =>
    `${outputs.map(({ name }) => name).join(', ')} on ${showSize(fine)} cells (from ${showSize(coarse)}) at ${showExtent(fine)}`;
  if (summary(domain) === summary(trained)) return;
  throw new DataError(
    `${path} has ${summary(domain)}, but the run was trained on ${summary(trained)}.`,
  );
}

/** What the recipe does in each of its steps. */
export const STEPS: Steps<Settings, DownscaleScores> = {
  async train(run) {
    const { folder, settings, listeners } = run;
    const pairs = await openPairs(run);
    return using(pairs, () => trainDownscaler(folder, settings, pairs, listeners));
  },

  records: async (folder) => (await readDescription(folder)).records,

  async generate(run, output, input) {
    const { folder, settings, listeners } = run;
    const downscaler = await loadDownscaler(folder, settings);
    const { domain } = downscaler.features;
    const write = (source: Snapshots, times: number[]) =>
      generate(downscaler, { source, times, hasTruth: !input, output }, settings, listeners);
    try {
      if (input) {
        const source = await openCoarseInput(input, domain);
        return await using(source, () =>
          write(
            source,
            settings.times
              ? chooseTimes(settings.times, source.time, source.path)
              : [...source.time.values.keys()],
          ),
        );
      }
      // Training gave any notices about this data.
      const quiet = { ...listeners, onNotice: undefined };
      await using(await openPairs({ ...run, listeners: quiet }), async (pairs) => {
        checkSameDomain(pairs, domain);
        const { test } = splitPeriods(pairs.path, pairs.time, settings);
        const times = settings.times ? chooseTimes(settings.times, pairs.time, pairs.path) : test;
        noteSeenTimes(times, test, listeners);
        await write(pairs, times);
      });
    } finally {
      downscaler.dispose();
    }
  },

  score: ({ settings, listeners }, predictions) => score(predictions, settings.method, listeners),

  render: async (content) => (await import('./report.js')).renderReport(content),
};
