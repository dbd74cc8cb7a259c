// Element types, by NumPy's notation for them, which Zarr shares.
import type { Attributes } from './array-file.js';
import { decodeText } from './bytes.js';
import { fromHalf } from './numeric-array.js';

/** A type whose elements are read as numbers. */
export interface NumberType {
  kind: 'number';
  /** As NumPy prints it in the machine's byte order, such as `int16`. */
  name: string;
  size: number;
  read: (view: DataView, at: number) => number;
  /** For dates, their CF units and calendar. */
  attributes?: Attributes;
}

/** A type whose elements are texts of one width. */
export interface TextType {
  kind: 'text';
  size: number;
  read: (view: DataView, at: number) => string;
}

type Reader = (little: boolean) => NumberType['read'];

const NUMBERS: Partial<Record<string, [name: string, reader: Reader]>> = {
  b1: ['bool', () => (view, at) => (view.getUint8(at) ? 1 : 0)],
  i1: ['int8', () => (view, at) => view.getInt8(at)],
  u1: ['uint8', () => (view, at) => view.getUint8(at)],
  i2: ['int16', (little) => (view, at) => view.getInt16(at, little)],
  u2: ['uint16', (little) => (view, at) => view.getUint16(at, little)],
  i4: ['int32', (little) => (view, at) => view.getInt32(at, little)],
  u4: ['uint32', (little) => (view, at) => view.getUint32(at, little)],
  i8: ['int64', (little) => (view, at) => Number(view.getBigInt64(at, little))],
  u8: ['uint64', (little) => (view, at) => Number(view.getBigUint64(at, little))],
  f2: ['float16', (little) => (view, at) => fromHalf(view.getUint16(at, little))],
  f4: ['float32', (little) => (view, at) => view.getFloat32(at, little)],
  f8: ['float64', (little) => (view, at) => view.getFloat64(at, little)],
};
const TIME_UNITS: Record<string, string> = {
  D: 'days',
  h: 'hours',
  m: 'minutes',
  s: 'seconds',
  ms: 'milliseconds',
  us: 'microseconds',
  ns: 'nanoseconds',
};

/** NumPy's `NaT`. */
export const NOT_A_TIME = -(2 ** 63);

/** The notation for a number type's name: `f4` for `float32`. */
export const codeOf = (name: string) =>
  Object.keys(NUMBERS).find((code) => NUMBERS[code]?.[0] === name);

/** Texts of `size` bytes of UTF-8, padded with zeros. */
export function byteText(size: number): TextType {
  const read: TextType['read'] = (view, at) => {
    const bytes = new Uint8Array(view.buffer, view.byteOffset + at, size);
    return decodeText(bytes.subarray(0, bytes.includes(0) ? bytes.indexOf(0) : size));
  };
  return { kind: 'text', size, read };
}

function wideText(length: number, little: boolean): TextType {
  const read: TextType['read'] = (view, at) => {
    let text = '';
    for (let i = 0; i < length; i++) {
      const point = view.getUint32(at + 4 * i, little);
      if (point === 0) break;
      text += String.fromCodePoint(point > 0x10ffff ? 0xfffd : point);
    }
    return text;
  };
  return { kind: 'text', size: 4 * length, read };
}

function timeType(isDate: boolean, unit: string, little: boolean): NumberType {
  const units = TIME_UNITS[unit];
  return {
    kind: 'number',
    name: `${isDate ? 'datetime64' : 'timedelta64'}[${unit}]`,
    size: 8,
    read: (view, at) => {
      const count = Number(view.getBigInt64(at, little));
      return count === NOT_A_TIME ? NaN : count;
    },
    attributes: isDate
      ? { units: `${units} since 1970-01-01`, calendar: 'proleptic_gregorian' }
      : { units },
  };
}

/** The type that a description such as `<f4`, `|S8` or `<M8[ns]` names, if it can be read. */
export function typeOf(descr: string): NumberType | TextType | undefined {
  const [, order, letter, digits, unit] =
    /^([<>|=]?)([a-zA-Z])(\d{1,9})(?:\[(D|h|m|[mun]?s)\])?$/.exec(descr) ?? [];
  const [little, size] = [order !== '>', Number(digits)];
  if (unit) {
    return /m/i.test(letter) && size === 8 ? timeType(letter === 'M', unit, little) : undefined;
  }
  if (letter === 'S') return byteText(size);
  if (letter === 'U') return wideText(size, little);
  const number = NUMBERS[`${letter}${size}`];
  return number && { kind: 'number', name: number[0], size, read: number[1](little) };
}
