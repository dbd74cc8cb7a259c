import { existsSync } from 'node:fs';
import type { z } from 'zod';
import { ArgumentError, show } from '../core/errors.js';
import { absolute, type DatasetSource } from '../data/dataset/file-names.js';
import type { RunFolder } from './run-folder.js';
import { parseSettings, type RawSettings, readSettings } from './settings-file.js';

/** What is saved as `data` for a dataset that was given as an object. */
export const OWN_DATASET = 'dataset://own';

/** A recipe's settings, and how they behave over the life of a run. */
export interface SettingsRules<Schema extends z.ZodObject> {
  recipe: string;
  schema: Schema;
  /** Whether `data` may be a `DownscalingDataset`. */
  takesDatasets?: boolean;
  /** Those that are paths. They are saved as absolute, so later steps work from any folder. */
  paths: readonly string[];
  /** Those that may differ from the ones that a run was trained with. */
  changeable: readonly string[];
  /** Those that may also differ in the steps after training. */
  changeableLater: readonly string[];
  /** What a run was trained with if its `config.yaml` is older than these settings. */
  implied?: RawSettings;
}

/**
 * The settings of one step: defaults, then the folder's own, then a config file, then `given`.
 * Once a folder holds checkpoints, what they were trained with cannot change.
 */
export async function settingsFor<Schema extends z.ZodObject>(
  { recipe, schema, paths, changeable, implied }: SettingsRules<Schema>,
  folder: RunFolder,
  config: string | undefined,
  given: object,
): Promise<z.output<Schema>> {
  const asked: RawSettings = {
    ...(config !== undefined && (await readSettings(config, recipe))),
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
  for (const name of paths) {
    if (typeof asked[name] === 'string' || Array.isArray(asked[name]))
      asked[name] = absolute(asked[name] as DatasetSource);
  }
  if (!existsSync(folder.config)) return parseSettings(schema, asked);

  const trained = existsSync(folder.checkpoints);
  const saved = { ...(trained && implied), ...(await readSettings(folder.config, recipe)) };
  const [before, now] = [saved, { ...saved, ...asked }].map((raw) => parseSettings(schema, raw));
  const changed = Object.keys(asked).filter(
    (name) => !changeable.includes(name) && show(before[name]) !== show(now[name]),
  );
  if (changed.length === 0 || !trained) return now;
  const was = (name: string) => (before[name] === undefined ? 'not set' : show(before[name]));
  const differences = changed.map(
    (name) => `${name} was ${was(name)}, and is now ${show(now[name])}`,
  );
  throw new ArgumentError(
    `${folder.path} holds a run with other settings (${differences.join('; ')}). ` +
      'Use another folder, or delete this one.',
  );
}
