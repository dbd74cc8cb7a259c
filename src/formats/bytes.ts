import { FormatError } from '../core/errors.js';

/** Reads little-endian values in order, and refuses to pass the end. */
export class ByteReader {
  private readonly view: DataView;

  constructor(
    private readonly bytes: Uint8Array,
    public position = 0,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Moves on by `count` bytes, and returns where they began. */
  skip(count: number): number {
    const start = this.position;
    if (!(start >= 0 && count >= 0 && start + count <= this.bytes.length)) {
      throw new FormatError('it ends too early: it is truncated or damaged');
    }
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
