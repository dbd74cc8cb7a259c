import { constants } from 'node:os';
import type { Command } from 'commander';
import { ArgumentError, show } from '../core/errors.js';
import type { RecipeOptions } from '../recipes/recipe.js';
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
  '--data <file>': 'NetCDF-4 data (default: simulate some)',
  '--variables <a,b>': 'the variables to use (default: all fields over time)',
  '--test-from <date>': "the test period's first date (default: the last tenth)",
  '--minutes <n>': 'the time to train for (default: 1)',
  '--steps <n>': 'the steps to train for, for a repeatable run',
  '--members <n>': 'the size of the ensemble (default: 8)',
  '--seed <n>': 'seeds every random draw (default: 0)',
  '--backend <name>': 'see "physics-nemo info" (default: the fastest)',
  '--threads <n>': 'default: every core',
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

/** One step of a recipe. */
export interface StepCommand {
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
  const settings = parseAssignments(assignments);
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
  console.log(
    await step.run({ ...flags, ...settings, ...listeners }).finally(() => display.stop()),
  );
}

/** Adds the steps of a recipe to its command. `settings` are the keys that `key=value` takes. */
export function addSteps(
  recipe: Command,
  steps: StepCommand[],
  flags: Record<string, string>,
  settings: string[],
): void {
  for (const step of steps) {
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
