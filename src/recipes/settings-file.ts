import { parseDocument, stringify } from 'yaml';
import type { z } from 'zod';
import { ArgumentError, FormatError, messageOf, namingFile, show } from '../core/errors.js';
import { readBytes, writeAtomically } from '../core/files.js';
import { isRecord } from '../core/options.js';
import { decodeTypedText } from '../formats/typed-text.js';
import { checkVersion } from '../formats/version.js';

const VERSION = 1;

/** Settings before they are checked. */
export type RawSettings = Record<string, unknown>;

function parseYaml(text: string): unknown {
  const document = parseDocument(text);
  try {
    const [problem] = [...document.errors, ...document.warnings];
    if (problem) throw problem;
    return document.toJS();
  } catch (error) {
    throw new FormatError(`it is not valid YAML: ${messageOf(error).split(/:?\n/)[0]}`);
  }
}

/** Reads a YAML file of settings for `recipe`. A key with no value counts as absent. */
export async function readSettings(path: string, recipe: string): Promise<RawSettings> {
  const bytes = await readBytes(path);
  return namingFile(path, () => {
    const content = parseYaml(decodeTypedText(bytes)) ?? {};
    if (!isRecord(content)) throw new FormatError('it must hold "name: value" lines');
    const { version = VERSION, recipe: owner = recipe, ...settings } = content;
    checkVersion(version, VERSION);
    if (owner !== recipe) throw new FormatError(`it is for ${show(owner)}, not ${show(recipe)}`);
    return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== null));
  });
}

/** Writes a run's `config.yaml`. */
export const writeSettings = (path: string, recipe: string, settings: object) =>
  writeAtomically(path, stringify({ version: VERSION, recipe, ...settings }));

/** Checks settings against a recipe's schema, and fills in its defaults. */
export function parseSettings<Schema extends z.ZodObject>(
  schema: Schema,
  settings: RawSettings,
): z.output<Schema> {
  const names = Object.keys(schema.shape);
  const unknown = Object.keys(settings).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new ArgumentError(
      `Unknown setting ${show(unknown)}. The settings are: ${names.join(', ')}.`,
    );
  }
  const result = schema.safeParse(settings);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const name = String(path[0]);
  throw new ArgumentError(
    `The setting ${name} must be ${message}, but is ${show(settings[name])}.`,
  );
}
