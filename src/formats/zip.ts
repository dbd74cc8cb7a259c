import { inflateSync, zipSync } from 'fflate';
import { FormatError, messageOf, show } from '../core/errors.js';
import { ByteReader, hasMagic } from './bytes.js';
import { crc32 } from './crc32.js';

/** The members of an archive by name. Each is read when asked for, and never goes to disk. */
export type Archive = Map<string, () => Uint8Array>;

const END_RECORD_SIZE = 22;
const LONGEST_COMMENT = 0xffff;
const IN_ZIP64 = 0xffffffff;
/** Deflate cannot shrink data by more than this. */
const BEST_RATIO = 1032;

function findDirectory(bytes: Uint8Array): { count: number; offset: number } {
  let end = bytes.length - END_RECORD_SIZE;
  const earliest = Math.max(0, end - LONGEST_COMMENT);
  while (end >= earliest && !hasMagic(bytes, 'PK\x05\x06', end)) end--;
  if (end < earliest) throw new FormatError('its zip directory is missing: it is truncated');
  const at = (position: number) => new ByteReader(bytes, position);
  if (!hasMagic(bytes, 'PK\x06\x07', end - 20)) {
    return { count: at(end + 10).u16(), offset: at(end + 16).u32() };
  }
  const end64 = at(end - 12).u64();
  return { count: at(end64 + 32).u64(), offset: at(end64 + 48).u64() };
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

/**
 * Reads a zip's central directory. Unlike fflate's reader, this one checks each member's CRC, so
 * damaged weights never load, and does not copy members that are stored uncompressed.
 */
export function readZip(bytes: Uint8Array): Archive {
  const { count, offset } = findDirectory(bytes);
  const reader = new ByteReader(bytes, offset);
  const archive: Archive = new Map();
  for (let i = 0; i < count; i++) {
    if (!hasMagic(reader.take(10), 'PK\x01\x02')) {
      throw new FormatError('its zip directory is out of place: it is truncated or damaged');
    }
    const method = reader.u16();
    reader.skip(4);
    const [crc, packed32, size32] = [reader.u32(), reader.u32(), reader.u32()];
    const [nameSize, extraSize, commentSize] = [reader.u16(), reader.u16(), reader.u16()];
    reader.skip(8);
    const [start32, name] = [reader.u32(), reader.text(nameSize)];
    const [size, packedSize, start] = widen([size32, packed32, start32], reader.take(extraSize));
    reader.skip(commentSize);

    archive.set(name, () => {
      if (method !== 0 && method !== 8) {
        throw new FormatError(`its member ${show(name)} uses zip method ${method}, not deflate`);
      }
      const member = new ByteReader(bytes, start + 26);
      member.skip(member.u16() + member.u16());
      const data = member.take(packedSize);
      const content = method === 0 ? data : inflate(name, data, size);
      // PyTorch leaves the checksum at 0 when asked to save faster.
      if (crc === 0 || crc32(content) === crc) return content;
      throw new FormatError(`its member ${show(name)} fails its checksum: it is damaged`);
    });
  }
  return archive;
}

/** An uncompressed zip. The same members always give the same bytes. */
export function writeZip(members: Record<string, Uint8Array>): Uint8Array {
  const size = Object.values(members).reduce((total, member) => total + member.length + 256, 0);
  if (size >= IN_ZIP64) throw new FormatError('an archive of 4 GB or more cannot be written');
  return zipSync(members, { level: 0, mtime: new Date(2000, 0, 1) });
}
