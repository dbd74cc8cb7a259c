import { ArgumentError, show } from '../core/errors.js';
import type { Selection, StoredArray, StoredText } from './array-file.js';
import { checkLimit, checkShape, LIMITS, sizeOf } from './limits.js';

/** A part of an array: where it begins along each axis, and how long it is. */
export interface Box {
  starts: number[];
  lengths: number[];
}

/** All of an array of `shape`. */
export const wholeOf = (shape: number[]): Box => ({ starts: shape.map(() => 0), lengths: shape });

/** The names of axes that have none. */
export const unnamedAxes = (shape: number[]) => shape.map((_, axis) => `dim_${axis}`);

/** For callers without types. Unlike `Array.isArray`, it leaves the type as it is. */
const isList = (value: unknown): boolean => Array.isArray(value);

function boxOf(name: string, shape: number[], selection: Selection): Box {
  const refusal = (problem: string) =>
    new ArgumentError(
      `Cannot select ${show(selection)} from ${name}, of shape ${show(shape)}: ${problem}.`,
    );
  if (!isList(selection) || selection.length > shape.length) {
    throw refusal('give a list with at most one entry for each axis');
  }
  const box: Box = { starts: [], lengths: [] };
  for (const [axis, size] of shape.entries()) {
    const part = selection[axis] ?? [0, size];
    const range = typeof part === 'number' ? [part, part + 1] : part;
    const isPair = isList(range) && range.length === 2;
    const [from, to] = isPair && range.every(Number.isInteger) ? range : [NaN, NaN];
    if (!(from >= 0 && from <= to && to <= size)) {
      throw refusal(`axis ${axis} needs a whole index below ${size}, or a range up to ${size}`);
    }
    box.starts.push(from);
    box.lengths.push(to - from);
  }
  if (sizeOf(box.lengths) <= LIMITS.readElements) return box;
  throw refusal(`one read is limited to ${LIMITS.readElements} values, so read it in parts`);
}

/** An array within the limits, whose `read` is only asked for parts that exist and hold values. */
export function storedArray(
  description: Omit<StoredArray, 'read'>,
  read: (box: Box) => Float64Array | Promise<Float64Array>,
): StoredArray {
  const { name, shape } = description;
  checkShape(name, shape);
  return {
    ...description,
    async read(selection = []) {
      const box = boxOf(name, shape, selection);
      return box.lengths.includes(0) ? new Float64Array() : await read(box);
    },
  };
}

/** An array of text within the limits. Each text is stored in `width` bytes, if that is fixed. */
export function storedText(
  description: Omit<StoredText, 'read'>,
  width: number,
  read: () => string[] | Promise<string[]>,
): StoredText {
  const { name, shape } = description;
  checkShape(name, shape);
  return {
    ...description,
    async read() {
      const count = sizeOf(shape);
      checkLimit('headerItems', count, `the number of texts in ${name}`);
      checkLimit('headerBytes', count * width, `the size in bytes of ${name}`);
      return count === 0 ? [] : await read();
    },
  };
}
