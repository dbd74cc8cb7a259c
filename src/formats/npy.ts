import { FormatError, show } from '../core/errors.js';
import type { ArrayFile, StoredArray } from './array-file.js';
import { ByteReader, type ByteSource, decodeText, hasMagic } from './bytes.js';
import { typeOf } from './dtypes.js';
import { checkLimit, checkShape, sizeOf } from './limits.js';
import { storedArray, storedText, unnamedAxes, wholeOf } from './selection.js';
import { readSlab, readTextSlab, rowMajor } from './slab.js';

/** What a file of NumPy's holds, by name. */
export type NumpyArrays = Pick<ArrayFile, 'variables' | 'texts'>;

/** Whether `bytes` begin as a `.npy` file does. */
export const isNpy = (bytes: Uint8Array) => hasMagic(bytes, '\x93NUMPY');

/** The header is a Python dict, which is searched and never evaluated. */
function readHeader(source: ByteSource, name: string) {
  const damaged = (detail: string) =>
    new FormatError(`the header of ${name} is damaged (${detail})`);
  const lead = source.bytes(0, 12);
  const version = lead[6];
  if (!isNpy(lead)) throw damaged('it is not that of a .npy file');
  if (version < 1 || version > 3) throw damaged(`it has the unknown version ${version}`);
  const reader = new ByteReader(lead, 8);
  const length = version === 1 ? reader.u16() : reader.u32();
  checkLimit('headerBytes', length, `the size in bytes of the header of ${name}`);
  const text = decodeText(source.bytes(reader.position, length));

  const descr = /['"]descr['"]\s*:\s*(?:['"]([^'"]{1,40})['"]|\[)/.exec(text);
  const order = /['"]fortran_order['"]\s*:\s*(True|False)/.exec(text);
  const sizes = /['"]shape['"]\s*:\s*\(([^)]{0,2000})\)/.exec(text);
  if (!descr || !order || !sizes) throw damaged('it lacks descr, fortran_order or shape');
  const parts = sizes[1].split(',').map((part) => part.trim());
  if (parts.at(-1) === '') parts.pop();
  // Python 2 wrote an L after long integers.
  if (!parts.every((part) => /^\d+L?$/.test(part))) throw damaged('its shape is not of sizes');
  const shape = parts.map((part) => parseInt(part, 10));
  checkShape(name, shape);
  const start = reader.position + length;
  return { descr: descr.at(1) ?? 'structured', isFortran: order[1] === 'True', shape, start };
}

function unreadable(name: string, descr: string): FormatError {
  return new FormatError(
    /^.?O/.test(descr)
      ? `${name} holds Python objects, which are refused because loading them runs code. ` +
          'Save it as numbers, with astype("float32")'
      : `${name} has the type ${show(descr)}, but only real numbers, booleans, dates and text ` +
          'can be read',
  );
}

/**
 * Adds the array of a `.npy` file to `arrays`. One whose type cannot be read is refused at once if
 * it is `alone`, and otherwise when it is read, so that its neighbours stay usable.
 */
export function addNpy(arrays: NumpyArrays, name: string, source: ByteSource, alone: boolean) {
  const { descr, isFortran, shape, start } = readHeader(source, name);
  const [type, common] = [typeOf(descr), { name, dimensions: unnamedAxes(shape), shape }];
  const add = (array: StoredArray) => void arrays.variables.set(name, array);
  if (!type) {
    if (alone) throw unreadable(name, descr);
    const refuse = () => Promise.reject(unreadable(name, descr));
    return add(storedArray({ ...common, dtype: descr, attributes: {} }, refuse));
  }
  if (start + sizeOf(shape) * type.size > source.size) {
    throw new FormatError(`it is truncated or damaged (it ends within ${name})`);
  }
  const strides = isFortran
    ? rowMajor(shape.toReversed(), type.size).reverse()
    : rowMajor(shape, type.size);
  if (type.kind === 'text') {
    const read = () => readTextSlab(source, type, { start, strides }, wholeOf(shape));
    return void arrays.texts.set(name, storedText(common, type.size, read));
  }
  const description = {
    ...common,
    dtype: descr.startsWith('>') ? descr : type.name,
    attributes: { ...type.attributes },
    // Each index of the first axis is spread over the whole file.
    ...(isFortran && { chunks: shape }),
  };
  add(storedArray(description, (box) => readSlab(source, type, { start, strides }, box)));
}

/** Describes a `.npy` file. Its one variable is named `array`. */
export function readNpy(source: ByteSource): Omit<ArrayFile, 'close'> {
  const arrays: NumpyArrays = { variables: new Map(), texts: new Map() };
  addNpy(arrays, 'array', source, true);
  return { format: 'npy', ...arrays, groups: [], attributes: {} };
}
