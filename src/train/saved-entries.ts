// The entries of `checkpoint.<rank>.<epoch>.pt`, between what a pickle holds and checked objects.
import { z } from 'zod';
import { ArgumentError, FormatError, show } from '../core/errors.js';
import { NumericArray } from '../formats/numeric-array.js';

const DEEPEST = 64;

/** A tensor's entry. */
export const savedArray = /* @__PURE__ */ z.custom<NumericArray>((x) => x instanceof NumericArray);

/** A number's entry, which PyTorch may have saved as a tensor. NaN and the infinities count. */
export const savedNumber = /* @__PURE__ */ z.preprocess(
  (x) => (x instanceof NumericArray && x.values.length === 1 ? x.values[0] : x),
  /* @__PURE__ */ z.custom<number>((x) => typeof x === 'number'),
);

/** `value` as the schema gives it. The error says that the file's `what` is at fault. */
export function parseEntry<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const entry = parsed.error.issues[0].path.join('.');
  throw new FormatError(`it does not hold ${what}${entry && ` (see its entry ${show(entry)})`}`);
}

/** What a pickle gave, with its dicts as objects, and each tensor as `convert` makes it. */
export function withObjects(root: unknown, convert = (x: NumericArray): unknown => x): unknown {
  // A pickle may use one list many times over, or inside itself.
  const done = new Map<object, unknown>();
  function visit(value: unknown, depth: number): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof NumericArray) return convert(value);
    if (depth > DEEPEST) throw new FormatError(`it is nested more than ${DEEPEST} deep`);
    if (done.has(value)) return done.get(value);
    const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
    const below = entries.map(([key, item]) => [String(key), visit(item, depth + 1)] as const);
    done.set(value, Array.isArray(value) ? below.map(([, x]) => x) : Object.fromEntries(below));
    return done.get(value);
  }
  return visit(root, 0);
}

/** Throws unless `value` would be the same after saving and loading. */
export function checkPlainData(name: string, value: unknown, depth = 0): void {
  if (value === null || ['undefined', 'boolean', 'number', 'string'].includes(typeof value)) return;
  const prototype: unknown = Object.getPrototypeOf(value);
  const plain = typeof value === 'object' && !(prototype && Object.getPrototypeOf(prototype));
  if (depth >= DEEPEST / 2 || !(plain || Array.isArray(value))) {
    throw new ArgumentError(
      `saveCheckpoint: ${name} cannot be saved. Use numbers, strings, booleans, null, arrays and ` +
        `plain objects, nested up to ${DEEPEST / 2} deep.`,
    );
  }
  for (const [key, item] of Object.entries(value)) {
    checkPlainData(`${name}.${key}`, item, depth + 1);
  }
}
