import { FormatError, messageOf } from '../core/errors.js';
import { checkLimit } from './limits.js';

// Python's json module writes these three numbers bare. While JSON.parse or JSON.stringify has the
// text, they travel as objects with this one key.
const TAG = '\0number';
const TAGGED = /\{"\\u0000number":"(-?Infinity|NaN)"\}/g;

/** Where the string that opens at `start` closes. A pattern would overflow on a long one. */
function closingQuote(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
  return at;
}

/** The text with its special numbers tagged, once it is known to be within the limits. */
function toStrict(text: string, name: string): string {
  checkLimit('headerBytes', text.length, `the length of its ${name}`);
  const [marks, parts] = [/["[\]{},]|-?Infinity|NaN/g, [] as string[]];
  const [nesting, entries] = [`the nesting of its ${name}`, `the number of entries in its ${name}`];
  let [copied, depth, items] = [0, 0, 0];
  for (let mark; (mark = marks.exec(text));) {
    const [token] = mark;
    if (token === '"') marks.lastIndex = closingQuote(text, mark.index) + 1;
    else if (token === ']' || token === '}') depth--;
    else {
      checkLimit('headerItems', ++items, entries);
      if (token === '[' || token === '{') checkLimit('nesting', ++depth, nesting);
      if (token.length === 1) continue;
      parts.push(text.slice(copied, mark.index), JSON.stringify({ [TAG]: token }));
      copied = marks.lastIndex;
    }
  }
  return parts.join('') + text.slice(copied);
}

/** Parses JSON that may hold `Infinity`, `-Infinity` and `NaN`. `name` is for errors. */
export function parsePythonJson(text: string, name: string): unknown {
  const strict = toStrict(text, name);
  try {
    return JSON.parse(strict, (_, value: unknown) =>
      typeof value === 'object' && value && TAG in value ? Number(value[TAG]) : value,
    );
  } catch (error) {
    throw new FormatError(`its ${name} is not valid JSON (${messageOf(error)})`);
  }
}

/** The inverse of {@link parsePythonJson}. */
export function stringifyPythonJson(root: unknown): string {
  const tag = (_: string, value: unknown) =>
    typeof value === 'number' && !Number.isFinite(value) ? { [TAG]: String(value) } : value;
  return JSON.stringify(root, tag).replace(TAGGED, '$1');
}
