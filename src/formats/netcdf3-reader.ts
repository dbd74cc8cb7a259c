// NetCDF's classic format, with 32-bit or 64-bit offsets, or 64-bit sizes too. The libraries for it
// read a whole file at once, and weather files are too large for that.
import { FormatError } from '../core/errors.js';
import type { ArrayFile, Attributes } from './array-file.js';
import type { ByteSource } from './bytes.js';
import { byteText, typeOf } from './dtypes.js';
import { checkLimit, checkShape, sizeOf } from './limits.js';
import { storedArray, storedText, wholeOf } from './selection.js';
import { readSlab, readTextSlab, rowMajor } from './slab.js';

/** By their code, which counts from 1. */
const TYPES = ['i1', 'S1', 'i2', 'i4', 'f4', 'f8', 'u1', 'u2', 'u4', 'i8', 'u8'];
const FORMATS: Partial<Record<number, string>> = {
  1: 'NETCDF3_CLASSIC',
  2: 'NETCDF3_64BIT_OFFSET',
  5: 'NETCDF3_64BIT_DATA',
};

const padded = (bytes: number) => Math.ceil(bytes / 4) * 4;
const damaged = (detail: string) => new FormatError(`it is truncated or damaged (${detail})`);

function readHeader(source: ByteSource) {
  let [position, items] = [4, 0];
  const version = source.bytes(3, 1)[0];
  const format = FORMATS[version];
  if (!format) throw damaged(`it has the unknown version ${version}`);
  const take = (length: number) => {
    const start = position;
    position += padded(length);
    if (position > source.size) throw damaged('its header has no end');
    checkLimit('headerBytes', position, 'the size in bytes of its header');
    return start;
  };
  const integer = (wide: boolean) =>
    source.bytes(take(wide ? 8 : 4), wide ? 8 : 4).reduce((n, byte) => 256 * n + byte, 0);
  const count = () => integer(version === 5);
  const tally = (length: number) => {
    if (length > source.size) throw damaged('a list in its header is too long');
    checkLimit('headerItems', (items += length), 'the number of entries in its header');
    return length;
  };
  const text = (length: number) =>
    readTextSlab(source, byteText(length), { start: take(length), strides: [] }, wholeOf([]))[0];
  const repeat = <T>(item: () => T) => Array.from({ length: tally(count()) }, item);
  const list = <T>(item: () => T) => (integer(false), repeat(item));
  const nextType = () => {
    const code = integer(false);
    const type = typeOf(`>${TYPES[code - 1]}`);
    if (!type) throw damaged(`it has the unknown type ${code}`);
    return type;
  };
  const attributes = (): { attributes: Attributes; singleAttributes: string[] } => {
    const singleAttributes: string[] = [];
    const entries = list((): [string, string | number[]] => {
      const [name, type, length] = [text(count()), nextType(), count()];
      if (type.kind === 'text') return [name, text(length)];
      if (type.name === 'float32') singleAttributes.push(name);
      const layout = { start: take(tally(length) * type.size), strides: [type.size] };
      return [name, [...readSlab(source, type, layout, wholeOf([length]))]];
    });
    return { attributes: Object.fromEntries(entries), singleAttributes };
  };
  return {
    format,
    records: count(),
    /** What a file that was written as a stream has in place of that number. */
    unknownRecords: version === 5 ? 2 ** 64 : 2 ** 32 - 1,
    dimensions: list(() => ({ name: text(count()), length: count() })),
    attributes: attributes().attributes,
    variables: list(() => ({
      name: text(count()),
      axes: repeat(count),
      notes: attributes(),
      type: nextType(),
      statedSize: count(),
      start: integer(version > 1),
    })),
  };
}

/** Describes a NetCDF-3 file. */
export function readNetcdf3(source: ByteSource): Omit<ArrayFile, 'close'> {
  const header = readHeader(source);
  checkLimit('variables', header.variables.length, 'the number of its variables');
  const entries = header.variables.map((entry) => {
    const axes = entry.axes.map((axis) => header.dimensions.at(axis));
    if (!axes.every((axis) => axis !== undefined)) {
      throw damaged(`${entry.name} has a dimension that does not exist`);
    }
    const sizes = axes.map(({ length }) => length);
    checkShape(entry.name, sizes);
    // The records of all variables that grow with time are interleaved.
    const grows = sizes[0] === 0;
    const bytes = entry.type.size * sizeOf(sizes.slice(Number(grows)));
    return { ...entry, dimensions: axes.map(({ name }) => name), sizes, grows, bytes };
  });
  const growing = entries.filter(({ grows }) => grows);
  const recordBytes = growing.reduce(
    (sum, { bytes }) => sum + (growing.length > 1 ? padded(bytes) : bytes),
    0,
  );
  const records =
    header.records === header.unknownRecords && recordBytes > 0
      ? Math.max(0, Math.floor((source.size - growing[0].start) / recordBytes))
      : header.records;

  const { format, attributes } = header;
  const variables: ArrayFile['variables'] = new Map();
  const texts: ArrayFile['texts'] = new Map();
  for (const { name, dimensions, sizes, grows, bytes, notes, type, start } of entries) {
    const shape = grows ? sizes.with(0, records) : sizes;
    const strides = rowMajor(shape, type.size);
    if (grows) strides[0] = recordBytes;
    const end = start + (grows ? (records - 1) * recordBytes : 0) + bytes;
    if (sizeOf(shape) > 0 && end > source.size) throw damaged(`it ends within ${name}`);
    if (type.kind === 'number') {
      const description = { name, dimensions, shape, dtype: type.name, ...notes };
      variables.set(
        name,
        storedArray(description, (box) => readSlab(source, type, { start, strides }, box)),
      );
      continue;
    }
    // Characters lie along the last axis, unless that one counts records.
    const rank = grows && shape.length === 1 ? 1 : Math.max(0, shape.length - 1);
    const [outer, width] = [shape.slice(0, rank), sizeOf(shape.slice(rank))];
    const read = () => readTextSlab(source, byteText(width), { start, strides }, wholeOf(outer));
    const description = { name, dimensions: dimensions.slice(0, rank), shape: outer };
    texts.set(name, storedText(description, width, read));
  }
  return { format, variables, texts, groups: [], attributes };
}
