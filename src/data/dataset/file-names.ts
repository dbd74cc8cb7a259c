import { existsSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { ArgumentError, DataError, show } from '../../core/errors.js';
import { isUrl, withoutSecrets } from '../../formats/zarr-store.js';

const SCHEME = /^([a-z][a-z\d+.-]+):\/\//i;

/** A path or URL, a pattern such as `era5_*.nc`, or a list of those. */
export type DatasetSource = string | readonly string[];

/** A source as messages show it. */
export function showSource(source: DatasetSource): string {
  const paths = [source].flat().map(withoutSecrets);
  return paths.length > 2 ? `${paths[0]} and ${paths.length - 1} more` : paths.join(' and ');
}

/** The same source, from any working folder. Commas part the names of files, as they do in any setting. */
export function absolute(source: DatasetSource): DatasetSource {
  const one = (path: string) => (path === '' || SCHEME.test(path) ? path : resolve(path));
  if (typeof source !== 'string')
    return source.map((path) => (typeof path === 'string' ? one(path) : path));
  const isList =
    source.includes(',') && !source.includes('{') && !isUrl(source) && !existsSync(source);
  return isList ? source.split(',').map((path) => one(path.trim())) : one(source);
}

async function matching(pattern: string): Promise<string[]> {
  if (SCHEME.test(pattern) && !isUrl(pattern))
    throw new DataError(`Cannot read ${pattern}: give a path, or the store's https:// address.`);
  if (isUrl(pattern) || existsSync(pattern) || !/[*?[{]/.test(pattern)) return [pattern];
  const { glob } = await import('tinyglobby');
  const options = { onlyFiles: false, expandDirectories: false, absolute: isAbsolute(pattern) };
  const found = (await glob(pattern.replace(/\/$/, ''), options)).map((path) =>
    path.replace(/\/$/, ''),
  );
  if (found.length === 0) throw new DataError(`No file matches ${pattern}.`);
  return found.sort(new Intl.Collator('en', { numeric: true }).compare);
}

/** The files of a source, each once. Those of a pattern are in the order of their names. */
export async function filesOf(source: DatasetSource): Promise<string[]> {
  const patterns: unknown[] = [source].flat();
  if (
    patterns.length === 0 ||
    !patterns.every((p): p is string => typeof p === 'string' && p !== '')
  ) {
    throw new ArgumentError(
      `A dataset needs a path, a pattern or a list, but got ${show(source)}.`,
    );
  }
  return [...new Set((await Promise.all(patterns.map(matching))).flat())];
}
