import { inflateSync, zipSync } from 'fflate';
import { FormatError, messageOf, show } from '../core/errors.js';
import { ByteReader, type ByteSource, hasMagic, memorySource } from './bytes.js';
import { crc32 } from './crc32.js';
import { checkLimit } from './limits.js';

/** The members of an archive by name. Each is read when asked for, and never goes to disk. */
export type Archive = Map<string, () => Uint8Array>;

/** A member of a zip, as its directory describes it. */
export interface ZipMember {
  /** Whether it is not compressed. */
  isStored: boolean;
  size: number;
  packedSize: number;
  /** Where its data begins in the archive. */
  start(): number;
  /** All of its content, checked. */
  read(): Uint8Array;
}

const END_RECORD_SIZE = 22;
const LOCATOR_SIZE = 20;
const LONGEST_COMMENT = 0xffff;
const IN_ZIP64 = 0xffffffff;
/** Deflate cannot shrink data by more than this. */
const BEST_RATIO = 1032;

function readDirectory(source: ByteSource): { count: number; reader: ByteReader } {
  const tailSize = Math.min(source.size, LOCATOR_SIZE + END_RECORD_SIZE + LONGEST_COMMENT);
  const tail = source.bytes(source.size - tailSize, tailSize);
  let end = tailSize - END_RECORD_SIZE;
  while (end >= 0 && !(tail[end] === 0x50 && hasMagic(tail, 'PK\x05\x06', end))) end--;
  if (end < 0) throw new FormatError('its zip directory is missing: it is truncated');
  const record = new ByteReader(tail, end + 10);
  let [count, size, offset] = [record.u16(), record.u32(), record.u32()];
  if (hasMagic(tail, 'PK\x06\x07', end - LOCATOR_SIZE)) {
    const wide = new ByteReader(source.bytes(new ByteReader(tail, end - 12).u64() + 32, 24));
    [count, size, offset] = [wide.u64(), wide.u64(), wide.u64()];
  }
  checkLimit('variables', count, 'the number of its members');
  checkLimit('headerBytes', size, 'the size in bytes of its zip directory');
  return { count, reader: new ByteReader(source.bytes(offset, size)) };
}

/** Replaces the sizes that overflowed 32 bits with those in the zip64 extra field. */
function widen(sizes: number[], extra: Uint8Array): number[] {
  if (!sizes.includes(IN_ZIP64)) return sizes;
  const reader = new ByteReader(extra);
  while (reader.u16() !== 1) reader.skip(reader.u16());
  reader.skip(2);
  return sizes.map((size) => (size === IN_ZIP64 ? reader.u64() : size));
}

function inflate(name: string, data: Uint8Array, size: number): Uint8Array {
  try {
    return inflateSync(data, { out: new Uint8Array(Math.min(size, data.length * BEST_RATIO)) });
  } catch (error) {
    throw new FormatError(`its member ${show(name)} is damaged (${messageOf(error)})`);
  }
}

/** Whether `bytes` begin as a zip archive does. */
export const isZip = (bytes: Uint8Array) => hasMagic(bytes, 'PK\x03\x04');

function readEntry(source: ByteSource, reader: ByteReader): [string, ZipMember] {
  if (!hasMagic(reader.take(8), 'PK\x01\x02')) {
    throw new FormatError('its zip directory is out of place: it is truncated or damaged');
  }
  const [flags, method] = [reader.u16(), reader.u16()];
  reader.skip(4);
  const [crc, packed32, size32] = [reader.u32(), reader.u32(), reader.u32()];
  const [nameSize, extraSize, commentSize] = [reader.u16(), reader.u16(), reader.u16()];
  reader.skip(8);
  const [offset32, name] = [reader.u32(), reader.text(nameSize)];
  const [size, packedSize, offset] = widen([size32, packed32, offset32], reader.take(extraSize));
  reader.skip(commentSize);

  const member = `its member ${show(name)}`;
  const start = () => {
    if (flags & 1) throw new FormatError(`${member} is encrypted`);
    if (method !== 0 && method !== 8) {
      throw new FormatError(`${member} uses zip method ${method}, not deflate`);
    }
    const lengths = new ByteReader(source.bytes(offset + 26, 4));
    return offset + 30 + lengths.u16() + lengths.u16();
  };
  const read = () => {
    if (method !== 0) {
      checkLimit('decompressedBytes', Math.max(size, packedSize), `the size in bytes of ${member}`);
    }
    const data = source.bytes(start(), packedSize);
    const content = method === 0 ? data : inflate(name, data, size);
    // PyTorch leaves the checksum at 0 when asked to save faster.
    if (crc === 0 || crc32(content) === crc) return content;
    throw new FormatError(`${member} fails its checksum: it is damaged`);
  };
  return [name, { isStored: method === 0, size, packedSize, start, read }];
}

/**
 * Reads a zip's central directory. Unlike fflate's reader, this one checks each member's CRC, so
 * damaged weights never load, and does not copy members that are stored uncompressed.
 */
export function listZip(source: ByteSource): Map<string, ZipMember> {
  const { count, reader } = readDirectory(source);
  const entries = Array.from({ length: count }, () => readEntry(source, reader));
  // Members that share their bytes would let a small file stand for any amount.
  if (entries.reduce((sum, [, { packedSize }]) => sum + packedSize, 0) > source.size) {
    throw new FormatError('its members are larger than itself: it is truncated or damaged');
  }
  return new Map(entries);
}

/** The members of a zip in memory, all of which may be held at once. */
export function readZip(bytes: Uint8Array): Archive {
  const members = [...listZip(memorySource(bytes))];
  const inflated = members.reduce((sum, [, { isStored, size }]) => sum + (isStored ? 0 : size), 0);
  checkLimit('decompressedBytes', inflated, 'its decompressed size in bytes');
  return new Map(members.map(([name, member]) => [name, () => member.read()]));
}

/** An uncompressed zip. The same members always give the same bytes. */
export function writeZip(members: Record<string, Uint8Array>): Uint8Array {
  const size = Object.values(members).reduce((total, member) => total + member.length + 256, 0);
  if (size >= IN_ZIP64) throw new FormatError('an archive of 4 GB or more cannot be written');
  return zipSync(members, { level: 0, mtime: new Date(2000, 0, 1) });
}
