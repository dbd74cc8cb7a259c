import { FormatError, messageOf } from '../core/errors.js';

// Python's json module writes these three numbers bare. While JSON.parse or JSON.stringify has the
// text, they travel as objects with this one key.
const TAG = '\0number';
const STRING_OR_SPECIAL = /"(?:[^"\\]|\\.)*"|(-?Infinity|NaN)/g;
const TAGGED = /\{"\\u0000number":"(-?Infinity|NaN)"\}/g;

/** Parses JSON that may hold `Infinity`, `-Infinity` and `NaN`. `name` is for errors. */
export function parsePythonJson(text: string, name: string): unknown {
  const strict = text.replace(STRING_OR_SPECIAL, (match, special?: string) =>
    special ? JSON.stringify({ [TAG]: special }) : match,
  );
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
