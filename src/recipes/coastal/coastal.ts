import { loadModelWeights } from '../../checkpoint/model-files.js';
import { ArgumentError } from '../../core/errors.js';
import { inTurn } from '../../core/progress.js';
import { onFirstRank, splitOverRanks } from '../ranks.js';
import type { Recipe, RecipeOptions } from '../recipe.js';
import { defineRecipe, type Run, startBackend, type Steps } from '../steps.js';
import { writeScenarios } from './scenario-file.js';
import { type CoastalScores, readAssets, score } from './scores.js';
import { type CoastalSettings, SETTINGS, type Settings } from './settings.js';
import { seedFor, simulateStorms, STREAMS } from './storms.js';
import { syntheticCoast } from './synthetic-coast.js';
import { readTerrain } from './terrain.js';
import { makeModel, trainCoastal } from './train-step.js';
import { readDescription } from './trained-run.js';
import { signingKeys, validateScenarios } from './validation.js';

/** Options of {@link coastal} and its steps. After training, the steps need only `dir`. */
export interface CoastalOptions extends RecipeOptions, CoastalSettings {}

/** Options of `coastal.generate`. */
export interface CoastalGenerateOptions extends CoastalOptions {
  /** Where to write scenarios that are not to be validated. Default: `predictions.nc`, with a ledger. */
  output?: string;
}

async function generate(run: Run<Settings>, output: string, input?: unknown): Promise<void> {
  const { folder, settings, listeners } = run;
  if (input)
    throw new ArgumentError(
      'coastal takes no input. Describe the storms with tide, surge, waveAmplitude and wavePeriod.',
    );
  const { terrain, trainedOn } = await readDescription(folder);
  const model = makeModel(settings).eval();
  try {
    await loadModelWeights(model, folder.network('model'));
    const storms = await onFirstRank(() => simulateStorms(run, terrain, 'test', settings.frames));
    const members = [...new Array(settings.members).keys()];
    await writeScenarios(output, storms, settings.members, (storm) =>
      splitOverRanks(members, (own) =>
        inTurn(own, (member) => {
          listeners.onProgress?.({
            phase: 'generate',
            fraction: (storm + (member - own[0] + 1) / own.length) / storms.length,
          });
          const seed = seedFor(settings.seed, STREAMS.members, storm, member);
          return model.sample({
            terrain,
            forcing: storms[storm].forcing,
            seed,
            signal: listeners.signal,
          });
        }),
      ),
    );
  } finally {
    model.dispose();
  }
  if (output === folder.predictions) await onFirstRank(() => validateScenarios(run, trainedOn));
  else
    listeners.onNotice?.(
      `The scenarios in ${output} are not validated. Only the folder's own get a ledger.`,
    );
}

const steps = (): Steps<Settings, CoastalScores> => ({
  async train(run) {
    const { data, variables, cells, seed } = run.settings;
    const terrain = data
      ? (await readTerrain(data, { variable: variables?.[0], cells })).terrain
      : syntheticCoast(seed, cells);
    // Both are needed only later, but a mistake in them should not cost the training.
    await onFirstRank(async () => {
      await readAssets(run.settings);
      await signingKeys(run);
    });
    return trainCoastal(run, terrain);
  },
  records: async (folder) => (await readDescription(folder)).records,
  generate,
  score: (run, predictions) => startBackend(run.settings).then(() => score(run, predictions)),
  render: async (content) => (await import('./report.js')).renderReport(content),
});

/**
 * Simulates storms on a terrain, learns to generate them, has each scenario validated and signed, and
 * assesses the risk. It starts a backend if `init` has not been called.
 *
 * @example
 * const { iou, risk } = await coastal({ dir: 'runs/bay', data: 'bay.nc', assets: 'assets.csv' });
 */
export const coastal: Recipe<CoastalOptions, CoastalGenerateOptions, CoastalScores> =
  /* @__PURE__ */ defineRecipe(SETTINGS, /* @__PURE__ */ steps());
