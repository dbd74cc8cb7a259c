import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import type { Command } from 'commander';
import { ArgumentError, show } from '../core/errors.js';
import { isFirstRank } from '../recipes/ranks.js';
import type { Recipe, RecipeOptions } from '../recipes/recipe.js';
import { RunFolder } from '../recipes/run-folder.js';
import { alignColumns } from '../recipes/table-text.js';
import { ProgressDisplay } from './progress-display.js';

/** The reason of an abort that a signal caused. */
export class Interrupted extends Error {
  constructor(readonly exitCode: number) {
    super('Interrupted. Run the same command again to go on.');
  }
}

/** The flags that every recipe has. Each is the setting of the same name. */
const COMMON_FLAGS = {
  '--config <file>': 'a YAML file of settings, which flags override',
  '--minutes <n>': 'the time to train for (default: 1)',
  '--steps <n>': 'the steps to train for, for a repeatable run',
  '--members <n>': 'the size of the ensemble (default: 8, or 1 if deterministic)',
  '--seed <n>': 'seeds every random draw (default: 0)',
  '--backend <name>': 'see "physics-nemo info" (default: the fastest)',
  '--threads <n>': 'default: every core',
};

/** Those of the recipes that read fields over time. */
export const DATA_FLAGS = {
  '--data <files...>': 'NetCDF, HDF5, Zarr, .npy or .npz, or a pattern (default: simulate some)',
  '--variables <a,b>': 'the variables to use (default: all fields over time)',
  '--statics <a,b>': 'fields that do not change, such as terrain',
  '--test-from <date>': "the test period's first date (default: the last tenth)",
  '--times <list>': 'dates to generate, and ranges such as 2019-03-25..2019-03-27/6h',
};

function parseAssignments(assignments: string[]): Record<string, string> {
  const entries = assignments.map((text) => {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (key === undefined)
      throw new ArgumentError(`Expected a flag or key=value, but got ${show(text)}.`);
    return [key, value] as const;
  });
  return Object.fromEntries(entries);
}

/** A flag that takes the files of a pattern from the shell also takes any `key=value` that follows. */
function fileLists(flags: object) {
  const strays: string[] = [];
  const lists = Object.entries(flags).filter((entry): entry is [string, string[]] =>
    Array.isArray(entry[1]),
  );
  const entries = lists.map(([name, [first, ...rest]]) => {
    const isStray = (word: string) => /^[\w.-]+=/.test(word) && !existsSync(word);
    strays.push(...rest.filter(isStray));
    const others = rest.filter((word) => !isStray(word));
    return [name, others.length > 0 ? [first, ...others] : first] as const;
  });
  return { files: Object.fromEntries(entries), strays };
}

/** One step of a recipe. */
interface StepCommand {
  name: string;
  summary: string;
  flags?: Record<string, string>;
  /** Resolves to the text for standard output. Settings arrive as text, for the recipe to check. */
  run(options: RecipeOptions): Promise<string>;
}

async function perform(
  step: StepCommand,
  flags: RecipeOptions,
  assignments: string[],
): Promise<void> {
  const { files, strays } = fileLists(flags);
  const settings = { ...files, ...parseAssignments([...assignments, ...strays]) };
  const [display, controller] = [new ProgressDisplay(), new AbortController()];
  // Once only: a second signal ends the process at once.
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.once(name, () => controller.abort(new Interrupted(128 + constants.signals[name])));
  }
  const listeners = {
    onProgress: display.update,
    onNotice: display.notice,
    signal: controller.signal,
  };
  const text = await step
    .run({ ...flags, ...settings, ...listeners })
    .finally(() => display.stop());
  if (isFirstRank()) console.log(text);
}

/** How a recipe appears on the command line. */
export interface RecipeCommand<Scores> {
  name: string;
  summary: string;
  recipe: Recipe<RecipeOptions, RecipeOptions, Scores>;
  /** The keys that `key=value` takes. */
  settings: string[];
  flags: Record<string, string>;
  /** Those that only `run` and `train` have. */
  trainingFlags?: Record<string, string>;
  /** What `generate` takes as `--input`. */
  input?: string;
  table(scores: Scores): string[][];
}

function stepsOf<Scores>(command: RecipeCommand<Scores>): StepCommand[] {
  const { recipe, trainingFlags: flags } = command;
  const shown = (scores: Scores) => alignColumns(command.table(scores));
  return [
    {
      name: 'run',
      summary: 'train, generate, score and report',
      flags,
      run: async (options) =>
        `${shown(await recipe(options))}\n\nReport: ${new RunFolder(options.dir).report}`,
    },
    {
      name: 'train',
      summary: 'train, or go on from a checkpoint',
      flags,
      run: async (options) =>
        Object.entries(await recipe.train(options))
          .map(
            ([stage, { steps, seconds }]) =>
              `Trained ${stage}: ${steps} steps in ${Math.round(seconds)} s`,
          )
          .join('\n'),
    },
    {
      name: 'generate',
      summary: 'write predictions for the test period, or for new data',
      flags: {
        ...(command.input && { '--input <files...>': command.input }),
        '--output <file>':
          'NetCDF-4, or Zarr if it ends in .zarr (default: predictions.nc in the folder)',
      },
      run: (options) => recipe.generate(options),
    },
    {
      name: 'score',
      summary: 'score predictions.nc, and write scores.json',
      run: async (options) => shown(await recipe.score(options)),
    },
    { name: 'report', summary: 'write report.html', run: (options) => recipe.report(options) },
  ];
}

/** Adds a recipe and its steps to the program. */
export function addRecipe<Scores>(program: Command, description: RecipeCommand<Scores>): void {
  const { name, summary, settings, flags } = description;
  const recipe = program.command(name).description(summary);
  for (const step of stepsOf(description)) {
    const command = recipe
      .command(step.name)
      .description(step.summary)
      .argument('[key=value...]', `any setting: ${settings.join(', ')}`)
      .requiredOption('--dir <folder>', "the run's folder")
      .action((assignments: string[], given: RecipeOptions) => perform(step, given, assignments));
    for (const [flag, help] of Object.entries({ ...COMMON_FLAGS, ...flags, ...step.flags })) {
      command.option(flag, help);
    }
  }
}
