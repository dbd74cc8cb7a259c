import { FormatError } from '../core/errors.js';

/** What no real file comes near, so that a damaged or hostile one is refused before it costs much. */
export const LIMITS = {
  /** Of a header, a zip's directory, a pickle, a JSON document or an array of text. */
  headerBytes: 2 ** 26,
  /** The entries of a header: its lists' items, a pickle's instructions, the texts of an array. */
  headerItems: 2 ** 21,
  /** Of groups, and of the lists and dicts in JSON and pickles. */
  nesting: 64,
  /** Arrays and groups in a file, or members in an archive. */
  variables: 100_000,
  rank: 32,
  /** ERA5 on 37 levels, hourly for 150 years, has a twentieth of this. */
  arrayElements: 2 ** 50,
  readElements: 2 ** 28,
  readChunks: 2 ** 20,
  /** Of a chunk, a member of a `.npz` file, or all the members of a model's file. */
  decompressedBytes: 2 ** 31,
  /** The values that a model's tensors may hold beyond those that its file stores. */
  repeatedElements: 2 ** 26,
} as const;

/** Throws if `amount` is past a limit. `what` names the amount, as in "the rank of t2m". */
export function checkLimit(limit: keyof typeof LIMITS, amount: number, what: string): void {
  if (amount <= LIMITS[limit]) return;
  throw new FormatError(`${what} is ${amount}, above the limit of ${LIMITS[limit]}`);
}

/** The number of elements in an array of `shape`. */
export const sizeOf = (shape: readonly number[]) => shape.reduce((a, b) => a * b, 1);

/** Throws if the array `name` has too many axes or elements. */
export function checkShape(name: string, shape: readonly number[]): void {
  checkLimit('rank', shape.length, `the number of axes of ${name}`);
  // An empty axis must not hide the size of the others.
  const count = sizeOf(shape.map((size) => size || 1));
  checkLimit('arrayElements', count, `the number of values in ${name}`);
}
