import { ArgumentError, show } from '../core/errors.js';

const TYPED_ARRAYS = {
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
};

/** The built-in class of a value. Unlike `instanceof`, it also knows those of another frame. */
export const kindOf = (value: unknown) => Object.prototype.toString.call(value).slice(8, -1);

/** `text` without halves of surrogate pairs, which have no UTF-8 form to sign. */
export const wellFormed = (text: string) => text.replace(/\p{Surrogate}/gu, '\ufffd');

function isPlainObject(value: unknown): value is object {
  if (kindOf(value) !== 'Object') return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function copy(value: unknown, path: string, json: boolean, parents: unknown[]): unknown {
  const refuse = (what: string) => {
    const numbers = json ? 'finite numbers' : 'typed arrays, numbers';
    return new ArgumentError(
      `${path} is ${what}. Use only plain objects, arrays, ${numbers}, text, booleans and null.`,
    );
  };
  if (value === null || typeof value === 'boolean') return value;
  if (typeof value === 'number') {
    if (json && !Number.isFinite(value)) throw refuse(show(value));
    // JSON has one zero.
    return value === 0 ? 0 : value;
  }
  if (typeof value === 'string') {
    if (value !== wellFormed(value)) throw refuse('not valid Unicode');
    return value;
  }
  if (parents.includes(value)) throw refuse('part of itself');
  const inner = (item: unknown, at: string) => copy(item, path + at, json, [...parents, value]);
  if (Array.isArray(value)) return Array.from(value, (item, i) => inner(item, `[${i}]`));
  if (isPlainObject(value)) {
    return Object.fromEntries(
      Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .map(([key, item]) => [inner(key, ' has a key that') as string, inner(item, `.${key}`)]),
    );
  }
  const kind = kindOf(value);
  if (!json && ArrayBuffer.isView(value) && Object.hasOwn(TYPED_ARRAYS, kind)) {
    const bytes = new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
    const Type: new (buffer: ArrayBuffer) => unknown =
      TYPED_ARRAYS[kind as keyof typeof TYPED_ARRAYS];
    return new Type(bytes.buffer);
  }
  throw refuse(kind === 'Object' ? 'an instance of a class' : `of type ${kind}`);
}

/** A checked copy that shares no memory with `value`, as `structuredClone`'s can. */
export const copyData = <T>(value: T, name: string) => copy(value, name, false, []) as T;

/** A checked copy of data that JSON holds without loss. */
export const copyJson = <T>(value: T, name: string) => copy(value, name, true, []) as T;
