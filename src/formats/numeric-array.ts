import { FormatError, show } from '../core/errors.js';
import { checkLimit, sizeOf } from './limits.js';

/** An array as files hold it, in row-major order, in one of the types that tensors have. */
export class NumericArray {
  constructor(
    readonly shape: number[],
    /** A `Uint8Array` holds booleans. */
    readonly values: Float32Array | Int32Array | Uint8Array,
  ) {}

  /** The type's name in {@link ELEMENT_TYPES}. */
  get type(): 'F32' | 'I32' | 'BOOL' {
    if (this.values instanceof Float32Array) return 'F32';
    return this.values instanceof Int32Array ? 'I32' : 'BOOL';
  }

  /** The values' own memory. */
  get bytes(): Uint8Array {
    return new Uint8Array(this.values.buffer, this.values.byteOffset, this.values.byteLength);
  }
}

/** The number that the 16 bits of a half-precision float stand for. */
export function fromHalf(bits: number): number {
  const [sign, exponent, mantissa] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return mantissa ? NaN : sign * Infinity;
  return sign * (exponent ? (1024 + mantissa) * 2 ** (exponent - 25) : mantissa * 2 ** -24);
}

function fromLong(value: bigint): number {
  if (value === BigInt.asIntN(32, value)) return Number(value);
  throw new FormatError(`the integer ${value} does not fit in the 32 bits that tensors have`);
}

type Decode = (buffer: ArrayBuffer) => NumericArray['values'];

/** Little-endian element types by their safetensors names: their size, and how to convert them. */
export const ELEMENT_TYPES = {
  F64: [8, (buffer) => Float32Array.from(new Float64Array(buffer))],
  F32: [4, (buffer) => new Float32Array(buffer)],
  F16: [2, (buffer) => Float32Array.from(new Uint16Array(buffer), fromHalf)],
  BF16: [2, (b) => new Float32Array(Uint32Array.from(new Uint16Array(b), (n) => n << 16).buffer)],
  I64: [8, (buffer) => Int32Array.from(new BigInt64Array(buffer), fromLong)],
  I32: [4, (buffer) => new Int32Array(buffer)],
  I16: [2, (buffer) => Int32Array.from(new Int16Array(buffer))],
  I8: [1, (buffer) => Int32Array.from(new Int8Array(buffer))],
  U8: [1, (buffer) => Int32Array.from(new Uint8Array(buffer))],
  BOOL: [1, (buffer) => new Uint8Array(buffer)],
} satisfies Record<string, [size: number, decode: Decode]>;

/** The name of an element type. */
export type ElementType = keyof typeof ELEMENT_TYPES;

/** A copy of `bytes`, as `count` elements. */
export function decodeElements(bytes: Uint8Array, type: ElementType, count: number) {
  const [size, decode] = ELEMENT_TYPES[type];
  if (bytes.length !== count * size) {
    throw new FormatError(`${count} values of type ${type} cannot be ${bytes.length} bytes long`);
  }
  return decode(new Uint8Array(bytes).buffer);
}

/** Whether `value` is a list of sizes. */
export const isShape = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every((size) => Number.isSafeInteger(size) && size >= 0);

/** The number of elements in an array of `shape`. */
export function countElements(shape: readonly number[]): number {
  checkLimit('rank', shape.length, 'the number of axes of a tensor');
  const count = sizeOf(shape);
  if (count < 2 ** 31) return count;
  throw new FormatError(`a tensor of shape ${show(shape)} is too large: the limit is 2^31 values`);
}
