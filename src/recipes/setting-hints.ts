import { show } from '../core/errors.js';
import { isRecord } from '../core/options.js';

const LONGEST_KEY = 100;

const wordsOf = (name: string) =>
  name
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .match(/[\p{L}\d]+/gu) ?? ([] as string[]);

/** The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const [above, row] = [rows[i - 1], [i]];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(above[j] + 1, row[j - 1] + 1, above[j - 1] + Number(a[i - 1] !== b[j - 1]));
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      if (swapped) row[j] = Math.min(row[j], rows[i - 2][j - 2] + 1);
    }
    rows.push(row);
  }
  return rows[a.length][b.length];
}

/** The name that `key` misspells, spells out (`learning_rate`), contains or begins, if any. */
function nearestName(key: string, names: readonly string[]): string | undefined {
  const words = wordsOf(key.slice(0, LONGEST_KEY));
  const [plain, initials] = [words.join(''), words.map((word) => word[0]).join('')];
  const related = (name: string, distance: number) =>
    distance <= Math.max(1, plain.length / 3) ||
    name === initials ||
    wordsOf(name).every((word) => words.includes(word)) ||
    (plain.length > 2 && name.toLowerCase().startsWith(plain));
  return names
    .map((name) => ({ name, distance: editDistance(plain, name.toLowerCase()) }))
    .filter(({ name, distance }) => related(name, distance))
    .sort((a, b) => a.distance - b.distance)[0]?.name;
}

function innerKeys(value: unknown): string[] {
  if (!isRecord(value)) return [];
  // Only so deep, since options that come from code may be cyclic.
  return Object.entries(value).flatMap(([key, inner]) =>
    isRecord(inner) ? Object.keys(inner) : [key],
  );
}

/** A sentence for those who group settings as Hydra does. Empty if `key` and `value` are flat. */
export function nestingHint(key: string, value: unknown, names: readonly string[]): string {
  if (!isRecord(value) && !key.includes('.')) return '';
  const keys = isRecord(value) ? innerKeys(value) : key.split('.').slice(-1);
  const name = keys.map((inner) => nearestName(inner, names)).find(Boolean);
  return ` Settings are flat: put ${name ? show(name) : 'each one'} at the top level.`;
}

/** A sentence on what to write in place of an unknown key. Empty if nothing is near. */
export function unknownKeyHint(key: string, value: unknown, names: readonly string[]): string {
  if (key === 'defaults') return ' To build on other files, list them under "include".';
  const name = nearestName(key, [...names, 'include']);
  const guess = name && name !== key ? ` Did you mean ${show(name)}?` : '';
  return nestingHint(key, value, names) || guess;
}
