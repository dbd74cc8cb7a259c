import { FormatError } from '../core/errors.js';

/** The error for bytes that are not there. */
export const endsEarly = () => new FormatError('it ends too early: it is truncated or damaged');

/** Throws unless `length` bytes from `start` lie within `size`. */
export function checkExtent(start: number, length: number, size: number): void {
  if (!(start >= 0 && length >= 0 && start + length <= size)) throw endsEarly();
}

/** Bytes that are read in parts, from memory or from a file. */
export interface ByteSource {
  readonly size: number;
  /** Throws past the end. The result may share memory with others, and must not be changed. */
  bytes(start: number, length: number): Uint8Array;
}

/** Bytes in memory as a source. */
export const memorySource = (bytes: Uint8Array): ByteSource => ({
  size: bytes.length,
  bytes: (start, length) => new ByteReader(bytes, start).take(length),
});

/** `size` bytes of `source`, from `offset` on. */
export function partOf(source: ByteSource, offset: number, size: number): ByteSource {
  checkExtent(offset, size, source.size);
  return {
    size,
    bytes(start, length) {
      checkExtent(start, length, size);
      return source.bytes(offset + start, length);
    },
  };
}

/** A view of the same memory. */
export const viewOf = (bytes: Uint8Array) =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);

/** Reads little-endian values in order, and refuses to pass the end. */
export class ByteReader {
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    public position = 0,
  ) {
    this.view = viewOf(bytes);
  }

  /** Moves on by `count` bytes, and returns where they began. */
  skip(count: number): number {
    const start = this.position;
    checkExtent(start, count, this.bytes.length);
    this.position += count;
    return start;
  }

  take(count: number): Uint8Array {
    return this.bytes.subarray(this.skip(count), this.position);
  }

  text(count: number): string {
    return decodeText(this.take(count));
  }

  /** Text up to the next line feed, which is passed. */
  line(): string {
    const text = this.text(this.bytes.indexOf(10, this.position) - this.position);
    this.skip(1);
    return text;
  }

  u8 = () => this.view.getUint8(this.skip(1));
  u16 = () => this.view.getUint16(this.skip(2), true);
  u32 = () => this.view.getUint32(this.skip(4), true);
  i32 = () => this.view.getInt32(this.skip(4), true);
  u64 = () => Number(this.view.getBigUint64(this.skip(8), true));
  bigEndianF64 = () => this.view.getFloat64(this.skip(8), false);
}

/** UTF-8 to text. */
export const decodeText = (bytes: Uint8Array) => new TextDecoder().decode(bytes);

/** Text to UTF-8. */
export const encodeText = (text: string) => new TextEncoder().encode(text);

/** Whether `bytes` hold the ASCII `magic` at `offset`. */
export const hasMagic = (bytes: Uint8Array, magic: string, offset = 0) =>
  [...magic].every((letter, i) => bytes[offset + i] === letter.charCodeAt(0));

/** The parts, one after another. */
export function joinBytes(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

/** `size` bytes, which `write` fills. */
export function packed(size: number, write: (view: DataView) => void): Uint8Array {
  const bytes = new Uint8Array(size);
  write(new DataView(bytes.buffer));
  return bytes;
}
