import { type ByteSource, viewOf } from './bytes.js';
import type { NumberType, TextType } from './dtypes.js';
import { sizeOf } from './limits.js';
import type { Box } from './selection.js';

const PIECE_BYTES = 2 ** 20;
/** Values further apart than this are fetched one by one, without what lies between them. */
const WIDEST_GAP = 2 ** 14;

/** Where an array's elements lie: the first one's position, and the step along each axis. */
export interface Layout {
  start: number;
  strides: number[];
}

/** The strides of a row-major array whose elements take `size` each. */
export const rowMajor = (shape: number[], size = 1) =>
  shape.map((_, axis) => size * sizeOf(shape.slice(axis + 1)));

/** The layout of the part that begins at `starts`. */
export const shifted = ({ start, strides }: Layout, starts: number[]): Layout => ({
  start: starts.reduce((at, index, axis) => at + index * strides[axis], start),
  strides,
});

/** Walks a copy between two layouts in as few evenly spaced runs as can be, in the source's order. */
export function forEachRun(
  lengths: number[],
  source: Layout,
  target: Layout,
  copy: (from: number, fromStep: number, to: number, toStep: number, count: number) => void,
): void {
  const axes = lengths
    .map((length, axis) => ({ length, from: source.strides[axis], to: target.strides[axis] }))
    .filter(({ length }) => length !== 1)
    .sort((a, b) => a.from - b.from);
  const run = axes.shift() ?? { length: 1, from: 1, to: 1 };
  while (axes[0]?.from === run.length * run.from && axes[0].to === run.length * run.to) {
    run.length *= axes.splice(0, 1)[0].length;
  }
  const walk = (depth: number, from: number, to: number): void => {
    if (depth < 0) return copy(from, run.from, to, run.to, run.length);
    const axis = axes[depth];
    for (let i = 0; i < axis.length; i++) walk(depth - 1, from + i * axis.from, to + i * axis.to);
  };
  walk(axes.length - 1, source.start, target.start);
}

function gather<T>(
  source: ByteSource,
  { size, read }: { size: number; read: (view: DataView, at: number) => T },
  layout: Layout,
  { starts, lengths }: Box,
  values: Record<number, T>,
): void {
  const target = { start: 0, strides: rowMajor(lengths) };
  forEachRun(lengths, shifted(layout, starts), target, (from, fromStep, to, toStep, count) => {
    const most = fromStep > WIDEST_GAP ? 1 : Math.floor(PIECE_BYTES / fromStep);
    for (let done = 0; done < count; done += most) {
      const piece = Math.min(most, count - done);
      const view = viewOf(source.bytes(from + done * fromStep, (piece - 1) * fromStep + size));
      for (let i = 0; i < piece; i++) values[to + (done + i) * toStep] = read(view, i * fromStep);
    }
  });
}

/** A part of an array whose `layout` is in bytes, in row-major order. */
export function readSlab(source: ByteSource, type: NumberType, layout: Layout, box: Box) {
  const values = new Float64Array(sizeOf(box.lengths));
  gather(source, type, layout, box, values);
  return values;
}

/** As {@link readSlab}, for texts of one width. */
export function readTextSlab(source: ByteSource, type: TextType, layout: Layout, box: Box) {
  const texts = new Array<string>(sizeOf(box.lengths)).fill('');
  if (type.size > 0) gather(source, type, layout, box, texts);
  return texts;
}
