import { FormatError, show } from '../core/errors.js';
import { decodeText, encodeText } from './bytes.js';
import { checkLimit } from './limits.js';
import {
  countElements,
  decodeElements,
  type ElementType,
  isShape,
  NumericArray,
} from './numeric-array.js';
import { readPickle } from './pickle-reader.js';
import { PickleNode, writePickle } from './pickle-writer.js';
import { type Archive, writeZip } from './zip.js';

const STORAGE_NAMES: Record<ElementType, string> = {
  F64: 'DoubleStorage',
  F32: 'FloatStorage',
  F16: 'HalfStorage',
  BF16: 'BFloat16Storage',
  I64: 'LongStorage',
  I32: 'IntStorage',
  I16: 'ShortStorage',
  I8: 'CharStorage',
  U8: 'ByteStorage',
  BOOL: 'BoolStorage',
};

class StorageType {
  constructor(readonly element: ElementType) {}
}

const malformed = () => new FormatError('it describes a tensor wrongly: it is damaged');

function rowMajorStrides(shape: number[]): number[] {
  return shape.map((_, d) => countElements(shape.slice(d + 1)));
}

/** A strided view of a storage, as a row-major array. `onCopy` is told before values are copied. */
function rebuildTensor(
  [storage, offset, shape, strides]: unknown[],
  onCopy: (count: number) => void,
): NumericArray {
  if (!(storage instanceof NumericArray) || !isShape(shape) || !isShape(strides)) throw malformed();
  const start = [offset];
  if (!isShape(start) || strides.length !== shape.length) throw malformed();
  const [source, count] = [storage.values, countElements(shape)];
  const last = shape.reduce((at, size, d) => at + (size - 1) * strides[d], start[0]);
  if (count > 0 && last >= source.length) throw malformed();
  const packed = rowMajorStrides(shape);
  if (count === 0 || strides.every((stride, d) => shape[d] === 1 || stride === packed[d])) {
    return new NumericArray(shape, source.subarray(start[0], start[0] + count));
  }
  onCopy(count);
  const values = new (source.constructor as new (count: number) => typeof source)(count);
  for (let i = 0; i < count; i++) {
    let at = start[0];
    for (let d = 0; d < shape.length; d++)
      at += (Math.floor(i / packed[d]) % shape[d]) * strides[d];
    values[i] = source[at];
  }
  return new NumericArray(shape, values);
}

/** Reads what `torch.save` wrote: plain data as `readPickle` gives it, with `NumericArray`s. */
export function readTorch(archive: Archive): unknown {
  const [path, pickle] = [...archive].find(([name]) => /^[^/]*\/data\.pkl$/.test(name)) ?? [];
  if (!path || !pickle) throw new FormatError('it has no data.pkl, so torch.save did not write it');
  const root = path.slice(0, -'data.pkl'.length);
  const byteOrder = archive.get(`${root}byteorder`)?.();
  if (byteOrder && decodeText(byteOrder) !== 'little') throw new FormatError('it is big-endian');

  const storages = new Map<string, NumericArray>();
  let repeated = 0;
  const persistent = (id: unknown) => {
    const [, type, key, , count] = Array.isArray(id) ? (id as unknown[]) : [];
    const valid =
      type instanceof StorageType && typeof key === 'string' && typeof count === 'number';
    if (!valid) throw malformed();
    const member = archive.get(`${root}data/${key}`);
    if (!member) throw new FormatError(`its storage ${show(key)} is missing`);
    if (!storages.has(key)) {
      storages.set(key, new NumericArray([count], decodeElements(member(), type.element, count)));
      repeated -= count;
    }
    return storages.get(key);
  };
  // With strides of 0, a few bytes can stand for a tensor of any size.
  const onCopy = (count: number) =>
    checkLimit('repeatedElements', (repeated += count), 'the number of values that it repeats');
  const globals = new Map<string, unknown>([
    ['collections.OrderedDict', () => new Map()],
    ['torch._utils._rebuild_tensor_v2', (args: unknown[]) => rebuildTensor(args, onCopy)],
    ['torch._utils._rebuild_parameter', ([tensor]: unknown[]) => tensor],
    ['torch.Size', ([sizes]: unknown[]) => sizes],
    ...Object.entries(STORAGE_NAMES).map(
      ([element, name]) => [`torch.${name}`, new StorageType(element as ElementType)] as const,
    ),
  ]);
  return readPickle(pickle(), { globals, persistent });
}

/** Writes plain data with `NumericArray`s, for `torch.load` (`weights_only=True` too). */
export function writeTorch(value: unknown): Uint8Array {
  const storages: Record<string, Uint8Array> = {};
  let count = 0;
  const pickle = writePickle(value, (array) => {
    if (!(array instanceof NumericArray)) return array;
    const key = String(count++);
    storages[`archive/data/${key}`] = array.bytes;
    const type = PickleNode.global('torch', STORAGE_NAMES[array.type]);
    return PickleNode.call(PickleNode.global('torch._utils', '_rebuild_tensor_v2'), [
      PickleNode.persistent(['storage', type, key, 'cpu', array.values.length]),
      0,
      PickleNode.tuple(array.shape),
      PickleNode.tuple(rowMajorStrides(array.shape)),
      false,
      PickleNode.call(PickleNode.global('collections', 'OrderedDict'), []),
    ]);
  });
  return writeZip({
    'archive/data.pkl': pickle,
    'archive/byteorder': encodeText('little'),
    ...storages,
    'archive/version': encodeText('3\n'),
  });
}
