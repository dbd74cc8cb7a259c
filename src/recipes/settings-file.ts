import { realpath } from 'node:fs/promises';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { stringify } from 'yaml';
import type { z } from 'zod';
import { ArgumentError, FormatError, namingFile, PhysicsNemoError, show } from '../core/errors.js';
import { writeAtomically } from '../core/files.js';
import { isRecord } from '../core/options.js';
import { checkVersion } from '../formats/version.js';
import { onFirstRank } from './ranks.js';
import { nestingHint, unknownKeyHint } from './setting-hints.js';
import { readYaml } from './settings-yaml.js';

const VERSION = 1;
const MOST_INCLUDE_LEVELS = 16;
const MOST_FILES = 100;
const ORIGINS = /* @__PURE__ */ Symbol('origins');

type Origins = Map<string, { file: string; value: unknown }>;

/** Settings before they are checked. Where they were read is under a symbol, which spreads keep. */
export type RawSettings = Record<string, unknown> & { [ORIGINS]?: Origins };

const isPath = (value: unknown): value is string =>
  typeof value === 'string' && /^[^\0]+$/.test(value);

function readOne(path: string, recipe: string) {
  return namingFile(path, async () => {
    const content = (await readYaml(path)) ?? {};
    if (!isRecord(content)) throw new FormatError('it must hold "name: value" lines');
    const { version, recipe: owner, include, ...settings } = content;
    checkVersion(version ?? VERSION, VERSION);
    if ((owner ?? recipe) !== recipe) {
      throw new FormatError(`it is for ${show(owner)}, not ${show(recipe)}`);
    }
    const includes: unknown[] = [include ?? []].flat();
    if (!includes.every(isPath)) {
      throw new FormatError(`include must be a path or a list of paths, but is ${show(include)}`);
    }
    return { settings, includes };
  });
}

/**
 * Reads a YAML file of settings for `recipe`, on top of the files that it includes. A key with no
 * value counts as absent, even if an included file sets it.
 */
export async function readSettings(path: string, recipe: string): Promise<RawSettings> {
  if (!isPath(path)) throw new ArgumentError(`config must be a path, but is ${show(path)}.`);
  const origins: Origins = new Map();
  let files = 0;

  async function visit(file: string, parents: string[], identities: string[]): Promise<void> {
    const chain = [...parents, file];
    const route = `The chain of includes is ${chain.join(' -> ')}.`;
    const refuse = (reason: string) => new FormatError(`Cannot read ${path}: ${reason}. ${route}`);
    const identity = await realpath(file).catch(() => resolve(file));
    if (identities.includes(identity)) throw refuse('its includes form a cycle');
    if (parents.length > MOST_INCLUDE_LEVELS) {
      throw refuse(`its includes are more than ${MOST_INCLUDE_LEVELS} levels deep`);
    }
    if (++files > MOST_FILES) throw refuse(`its includes come to more than ${MOST_FILES} files`);

    const { settings, includes } = await readOne(file, recipe).catch((error: unknown) => {
      if (error instanceof PhysicsNemoError && parents.length > 0) error.message += ` ${route}`;
      throw error;
    });
    for (const name of includes) {
      const included = isAbsolute(name) ? name : join(dirname(file), name);
      await visit(included, chain, [...identities, identity]);
    }
    for (const [name, value] of Object.entries(settings)) origins.set(name, { file, value });
  }

  await visit(path, [], []);
  const entries = [...origins].map(([name, { value }]) => [name, value] as const);
  return { ...Object.fromEntries(entries.filter(([, v]) => v !== null)), [ORIGINS]: origins };
}

/** Writes a run's `config.yaml`. */
export const writeSettings = (path: string, recipe: string, settings: object) =>
  onFirstRank(() => writeAtomically(path, stringify({ version: VERSION, recipe, ...settings })));

/** A value as `show` gives it, without the parts of a URL that can hold a secret. */
function showSafely(value: unknown): string {
  if (typeof value !== 'string') return show(value);
  const hidden = value.replace(/^(\w+:\/\/|(?=[^/@:]*:)).*@/s, '$1***@');
  return show(hidden.replace(/^(\w+:\/\/[^?]*\?).+/s, '$1***'));
}

/** Checks settings against a recipe's schema, and fills in its defaults. */
export function parseSettings<Schema extends z.ZodObject>(
  schema: Schema,
  settings: RawSettings,
): z.output<Schema> {
  const names = Object.keys(schema.shape);
  const where = (name: string) => {
    const origin = settings[ORIGINS]?.get(name);
    return origin && Object.is(origin.value, settings[name]) ? ` in ${origin.file}` : '';
  };
  const unknown = Object.keys(settings).find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const hint = unknownKeyHint(unknown, settings[unknown], names);
    throw new ArgumentError(
      `Unknown setting ${show(unknown)}${where(unknown)}.${hint} ` +
        `The settings are: ${names.join(', ')}.`,
    );
  }
  const result = schema.safeParse(settings);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const name = String(path[0]);
  throw new ArgumentError(
    `The setting ${name}${where(name)} must be ${message}, ` +
      `but is ${showSafely(settings[name])}.${nestingHint(name, settings[name], names)}`,
  );
}
