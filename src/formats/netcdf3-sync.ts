// NetCDF's classic format, with 32-bit or 64-bit offsets, or 64-bit sizes too. The libraries for it
// read a whole file at once, and weather files are too large for that.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { FormatError } from '../core/errors.js';
import { decodeText } from './bytes.js';
import type { Attributes, NetcdfFile, Selection, Variable } from './netcdf-reader.js';

type Element = readonly [size: number, read: (view: DataView, at: number) => number];

const TEXT = 2;
const ELEMENTS: Partial<Record<number, Element>> = {
  1: [1, (view, at) => view.getInt8(at)],
  [TEXT]: [1, (view, at) => view.getUint8(at)],
  3: [2, (view, at) => view.getInt16(at)],
  4: [4, (view, at) => view.getInt32(at)],
  5: [4, (view, at) => view.getFloat32(at)],
  6: [8, (view, at) => view.getFloat64(at)],
  7: [1, (view, at) => view.getUint8(at)],
  8: [2, (view, at) => view.getUint16(at)],
  9: [4, (view, at) => view.getUint32(at)],
  10: [8, (view, at) => Number(view.getBigInt64(at))],
  11: [8, (view, at) => Number(view.getBigUint64(at))],
};
/** Far above any real header, so that a damaged one is refused at once. */
const MOST_HEADER_BYTES = 2 ** 26;

const padded = (bytes: number) => Math.ceil(bytes / 4) * 4;
const product = (sizes: readonly number[]) => sizes.reduce((a, b) => a * b, 1);

/** An open file, whose every read is checked against its size. */
class Source {
  readonly size: number;
  private readonly handle: number;

  constructor(private readonly path: string) {
    this.handle = openSync(path, 'r');
    this.size = fstatSync(this.handle).size;
  }

  damaged(detail: string): FormatError {
    return new FormatError(`Cannot read ${this.path}: it is truncated or damaged (${detail}).`);
  }

  bytes(start: number, length: number): Uint8Array {
    const bytes = start + length <= this.size ? new Uint8Array(length) : undefined;
    if (bytes && readSync(this.handle, bytes, 0, length, start) === length) return bytes;
    throw this.damaged('it ends too early');
  }

  /** Decodes elements from `start` on, until `target` is full. */
  numbers([size, read]: Element, start: number, target: Float64Array): Float64Array {
    const view = new DataView(this.bytes(start, target.length * size).buffer);
    for (let i = 0; i < target.length; i++) target[i] = read(view, i * size);
    return target;
  }

  close(): void {
    closeSync(this.handle);
  }
}

function readHeader(source: Source) {
  let position = 4;
  const version = source.bytes(3, 1)[0];
  if (![1, 2, 5].includes(version)) throw source.damaged(`it has the unknown version ${version}`);
  const take = (length: number) => {
    const start = position;
    position += padded(length);
    if (position > Math.min(source.size, MOST_HEADER_BYTES))
      throw source.damaged('its header has no end');
    return start;
  };
  const integer = (wide: boolean) =>
    source.bytes(take(wide ? 8 : 4), wide ? 8 : 4).reduce((n, byte) => 256 * n + byte, 0);
  const count = () => integer(version === 5);
  const text = (length: number) =>
    decodeText(source.bytes(take(length), length)).replace(/\0+$/, '');
  const repeat = <T>(item: () => T) => {
    const [items, length] = [[] as T[], count()];
    if (4 * length > source.size) throw source.damaged('a list in its header is too long');
    while (items.length < length) items.push(item());
    return items;
  };
  const list = <T>(item: () => T) => (integer(false), repeat(item));
  const type = () => {
    const code = integer(false);
    const element = ELEMENTS[code];
    if (!element) throw source.damaged(`it has the unknown type ${code}`);
    return { element, isText: code === TEXT };
  };
  const attributes = (): Attributes =>
    Object.fromEntries(
      list((): [string, string | number[]] => {
        const [name, { element, isText }, length] = [text(count()), type(), count()];
        if (isText) return [name, text(length)];
        const start = take(length * element[0]);
        return [name, [...source.numbers(element, start, new Float64Array(length))]];
      }),
    );
  return {
    records: count(),
    dimensions: list(() => ({ name: text(count()), length: count() })),
    attributes: attributes(),
    variables: list(() => ({
      name: text(count()),
      axes: repeat(count),
      attributes: attributes(),
      ...type(),
      statedSize: count(),
      start: integer(version > 1),
    })),
  };
}

/** Reads a selection, in as few runs of neighbouring bytes as its strides allow. */
function readSlab(
  source: Source,
  element: Element,
  start: number,
  shape: number[],
  strides: number[],
  selection: Selection,
) {
  const ranges = shape.map((size, axis) => {
    const part = selection[axis] ?? [0, size];
    return typeof part === 'number' ? [part, part + 1] : part;
  });
  const lengths = ranges.map(([from, to]) => to - from);
  const values = new Float64Array(product(lengths));
  let [outer, run] = [shape.length, 1];
  while (outer > 0 && strides[outer - 1] === run * element[0]) run *= lengths[--outer];
  for (let done = 0; done < values.length; done += run) {
    let [at, rest] = [start, done / run];
    for (let axis = shape.length - 1; axis >= 0; axis--) {
      at += (ranges[axis][0] + (axis < outer ? rest % lengths[axis] : 0)) * strides[axis];
      if (axis < outer) rest = Math.floor(rest / lengths[axis]);
    }
    source.numbers(element, at, values.subarray(done, done + run));
  }
  return values;
}

function describe(source: Source): NetcdfFile {
  const header = readHeader(source);
  const entries = header.variables.map((entry) => {
    const dimensions = entry.axes.map((axis) => header.dimensions.at(axis));
    if (!dimensions.every((dimension) => dimension !== undefined)) {
      throw source.damaged(`${entry.name} has a dimension that does not exist`);
    }
    // The records of all variables that grow with time are interleaved.
    const grows = dimensions[0]?.length === 0;
    const sizes = dimensions.map(({ length }) => length);
    return {
      ...entry,
      dimensions,
      sizes,
      grows,
      bytes: entry.element[0] * product(sizes.slice(Number(grows))),
    };
  });
  const growing = entries.filter(({ grows }) => grows);
  const recordBytes = growing.reduce(
    (sum, { bytes }) => sum + (growing.length > 1 ? padded(bytes) : bytes),
    0,
  );
  // A file that was written as a stream does not say how many it has.
  const streamed = header.records === 2 ** 32 - 1 && growing.length > 0;
  const records = streamed
    ? Math.floor((source.size - growing[0].start) / recordBytes)
    : header.records;

  const variables = entries.flatMap(
    ({ name, dimensions, sizes, grows, bytes, attributes, element, isText, start }): Variable[] => {
      const shape = grows ? sizes.with(0, records) : sizes;
      const strides = shape.map((_, axis) =>
        grows && axis === 0 ? recordBytes : element[0] * product(shape.slice(axis + 1)),
      );
      if (
        product(shape) > 0 &&
        start + (grows ? (records - 1) * recordBytes : 0) + bytes > source.size
      ) {
        throw source.damaged(`it ends within ${name}`);
      }
      const read = (selection: Selection = []) =>
        readSlab(source, element, start, shape, strides, selection);
      return isText
        ? []
        : [
            {
              name,
              dimensions: dimensions.map((dimension) => dimension.name),
              shape,
              attributes,
              read,
            },
          ];
    },
  );
  return {
    variables: new Map(variables.map((v) => [v.name, v])),
    attributes: header.attributes,
    close: () => source.close(),
  };
}

/** Opens a NetCDF-3 file. */
export function openNetcdf3(path: string): NetcdfFile {
  const source = new Source(path);
  try {
    return describe(source);
  } catch (error) {
    source.close();
    throw error;
  }
}
