// zarrita's decompressors make as much as a chunk asks them to, and it skips checksums. Arrays are
// therefore opened with one codec of ours in the place of each of those.
import { promisify } from 'node:util';
import { gunzip, inflate } from 'node:zlib';
import { ByteReader } from './bytes.js';
import { crc32c } from './crc32.js';
import { LIMITS } from './limits.js';

type Zarrita = typeof import('zarrita');
interface Decoder {
  decode(bytes: Uint8Array): Uint8Array | Promise<Uint8Array>;
}
type Registry = Map<string, () => Promise<{ fromConfig(configuration: never): unknown }>>;

/** The name of our codec in Zarr v2. Its settings are `inner`, a codec's name, and `most` bytes. */
export const CHECKED_CODEC = 'physics-nemo-ts.checked';
/** The codecs that it stands in for. */
export const CHECKED = ['blosc', 'zstd', 'lz4', 'zlib', 'gzip', 'crc32c'];

const ZSTD_MAGIC = 0xfd2fb528;
const ZSTD_BLOCK_BYTES = 2 ** 17;

/** What zstd frames say that they hold, and the most that those which do not say can (RFC 8878). */
function zstdSizes(bytes: Uint8Array): { stated: number; unstated: number } {
  const [reader, sizes] = [new ByteReader(bytes), { stated: 0, unstated: 0 }];
  const integer = (width: number) => reader.take(width).reduceRight((n, byte) => 256 * n + byte, 0);
  do {
    if (reader.u32() !== ZSTD_MAGIC) throw new Error('it is not zstd');
    const flags = reader.u8();
    const isOneSegment = (flags >> 5) & 1;
    reader.skip(1 - isOneSegment + [0, 1, 2, 4][flags & 3]);
    const width = [isOneSegment, 2, 4, 8][flags >> 6];
    sizes.stated += integer(width) + (width === 2 ? 256 : 0);
    for (let isLast = 0; !isLast;) {
      const header = integer(3);
      const [type, size] = [(header >> 1) & 3, header >> 3];
      isLast = header & 1;
      reader.skip(type === 1 ? 1 : size);
      if (width === 0) sizes.unstated += type === 2 ? ZSTD_BLOCK_BYTES : size;
    }
    reader.skip(flags & 4);
  } while (reader.position < bytes.length);
  return sizes;
}

function fits(codec: string, bytes: Uint8Array, most: number): boolean {
  if (codec === 'zstd') {
    const { stated, unstated } = zstdSizes(bytes);
    // Blocks need not be full, so that bound is loose.
    const loose = Math.min(LIMITS.decompressedBytes, 16 * (most + ZSTD_BLOCK_BYTES));
    return stated <= most && unstated <= loose;
  }
  if (codec === 'blosc' && new ByteReader(bytes, 12).u32() > bytes.length) {
    throw new Error('it ends too early');
  }
  return new ByteReader(bytes, codec === 'blosc' ? 4 : 0).u32() <= most;
}

async function decode(registry: Registry, codec: string, most: number, bytes: Uint8Array) {
  if (codec === 'crc32c') {
    const content = bytes.slice(0, -4);
    if (crc32c(content) === new ByteReader(bytes, content.length).u32()) return content;
    throw new Error('it fails its checksum');
  }
  const tooLarge = () => new Error(`it decompresses to more than its limit of ${most} bytes`);
  if (codec === 'zlib' || codec === 'gzip') {
    const expand = promisify(codec === 'zlib' ? inflate : gunzip);
    const content = await expand(bytes, { maxOutputLength: most }).catch((error: unknown) => {
      throw (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : error;
    });
    return new Uint8Array(content);
  }
  if (!fits(codec, bytes, most)) throw tooLarge();
  // The settings only matter for compressing: a chunk's own header has all that is needed.
  const decoder = (await registry.get(codec)?.())?.fromConfig({} as never) as Decoder;
  return decoder.decode(bytes);
}

let loading: Promise<Zarrita> | undefined;

/** The Zarr library, which loads on first use. Its own codecs stay as they are. */
export function loadZarrita(): Promise<Zarrita> {
  return (loading ??= import('zarrita').then((zarrita) => {
    const registry = zarrita.registry as unknown as Registry;
    const fromConfig = ({ inner, most }: { inner: string; most: number }) => ({
      kind: 'bytes_to_bytes',
      decode: (bytes: Uint8Array) => decode(registry, inner, most, bytes),
      ...(inner === 'crc32c' && { computeEncodedSize: (size: number) => size + 4 }),
    });
    registry.set(`numcodecs.${CHECKED_CODEC}`, () => Promise.resolve({ fromConfig }));
    return zarrita;
  }));
}
