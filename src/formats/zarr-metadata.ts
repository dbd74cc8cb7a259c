// An array's description in either version of Zarr: checked, and restated for zarrita.
import { FormatError, show } from '../core/errors.js';
import { viewOf } from './bytes.js';
import { codeOf, NOT_A_TIME, type NumberType, type TextType, typeOf } from './dtypes.js';
import { checkLimit, checkShape, LIMITS, sizeOf } from './limits.js';
import { fromHalf, isShape } from './numeric-array.js';
import { CHECKED, CHECKED_CODEC } from './zarr-codecs.js';
import { type Document, documentOf, type ZarrNode } from './zarr-nodes.js';

/** What is needed to read an array. */
export interface ZarrLayout {
  name: string;
  shape: number[];
  /** Those within a shard, if it has shards. */
  chunks: number[];
  /** `undefined` for texts of any length. */
  type?: NumberType | TextType;
  /** What a missing chunk holds, if that is a number and is stated. */
  fill?: number;
  /** The description for zarrita. Throws if the array is stored in a way that cannot be read. */
  restate(): Document;
}

/** Codecs that zarrita runs as they are, since they make no more than they are given. */
const PLAIN = [
  'bytes',
  'transpose',
  'vlen-utf8',
  'shuffle',
  'delta',
  'bitround',
  'fixedscaleoffset',
  'scale_offset',
  'cast_value',
];
const MOST_CODECS = 16;
const SPECIAL = ['NaN', 'Infinity', '-Infinity'];

const listOf = (value: unknown) => (Array.isArray(value) ? value.map(documentOf) : []);

/** A v3 data type in NumPy's notation. */
function descrOf(dataType: unknown): string {
  const { name = dataType, configuration } = documentOf(dataType);
  const { length_bytes: bytes, unit, scale_factor: scale = 1 } = documentOf(configuration);
  const size = typeof bytes === 'number' ? bytes : NaN;
  if (name === 'string') return '|O';
  if (name === 'fixed_length_utf32') return `<U${size / 4}`;
  if (name === 'null_terminated_bytes') return `|S${size}`;
  if (typeof unit === 'string' && scale === 1) {
    if (name === 'numpy.datetime64') return `<M8[${unit}]`;
    if (name === 'numpy.timedelta64') return `<m8[${unit}]`;
  }
  return `<${typeof name === 'string' ? codeOf(name) : ''}`;
}

function fillOf(name: string, value: unknown, type: NumberType): number | undefined {
  if (value === null || value === undefined) return undefined;
  if (value === 'NaT') return NOT_A_TIME;
  const isFloat = type.name.startsWith('float');
  if (isFloat && typeof value === 'string' && /^0x[\da-f]{1,16}$/i.test(value)) {
    const bits = viewOf(new Uint8Array(8));
    bits.setBigUint64(0, BigInt(value), true);
    return typeOf(`<f${type.size}`)?.read(bits, 0) as number;
  }
  const isSpecial = typeof value === 'string' && SPECIAL.includes(value);
  if (isSpecial || typeof value === 'number' || typeof value === 'boolean') {
    const fill = Number(value);
    if (isFloat) return type.size === 4 ? Math.fround(fill) : fill;
    if (Number.isInteger(fill)) return fill;
  }
  throw new FormatError(`the fill value of ${name}, ${show(value)}, is not of its type`);
}

/** The bits of the half-precision float that is nearest to `value`. */
function toHalf(value: number): number {
  if (Number.isNaN(value)) return 0x7e00;
  const size = Math.abs(value);
  let bits = 0;
  while (bits < 0x7c00 && fromHalf(bits + 1) - size < size - fromHalf(bits)) bits++;
  return (size === Infinity ? 0x7c00 : bits) | (value < 0 ? 0x8000 : 0);
}

/** The type and fill value that zarrita is told: for those that it lacks, integers of their size. */
function carrierOf(descr: string, { type, fill }: Pick<ZarrLayout, 'type' | 'fill'>) {
  if (type?.kind !== 'number') {
    return { descr, name: type ? `v2:${descr.replace(/^[<>|]/, '')}` : 'string', fill: '' };
  }
  const as = (name: string, value: number) => ({
    descr: `${descr.startsWith('>') ? '>' : '<'}${codeOf(name)}`,
    name,
    fill: Number.isFinite(value) ? value : String(value),
  });
  if (type.attributes) return as('int64', fill ?? NOT_A_TIME);
  if (type.name === 'float16') return as('uint16', toHalf(fill ?? NaN));
  if (type.name === 'bool') return as('uint8', fill ?? 0);
  // The largest 64-bit integers have been rounded up, and would wrap around.
  const top = { int64: 2 ** 63, uint64: 2 ** 64 }[type.name];
  if (top !== undefined && fill === top)
    return { ...as(type.name, 0), fill: `${BigInt(top) - 1n}` };
  return as(type.name, fill ?? (type.name.startsWith('float') ? NaN : 0));
}

/** An array's layout, or `undefined` if it holds neither real numbers nor text. */
export function layoutOf(name: string, version: ZarrNode['version'], array: Document) {
  const damaged = (part: string) => new FormatError(`the metadata of ${name} has invalid ${part}`);
  const { shape } = array;
  if (!isShape(shape)) throw damaged('sizes');
  checkShape(name, shape);
  const chunkShape = (value: unknown) => {
    if (!isShape(value) || value.length !== shape.length) throw damaged('chunks');
    if (value.some((size, axis) => size === 0 && shape[axis] > 0)) throw damaged('chunks');
    return value;
  };
  const grid = documentOf(documentOf(array.chunk_grid).configuration);
  const outer = chunkShape(version === 2 ? array.chunks : grid.chunk_shape);
  const codecs = listOf(version === 2 ? array.filters : array.codecs);
  const isSharded = codecs.length === 1 && codecs[0].name === 'sharding_indexed';
  const shards = isSharded ? documentOf(codecs[0].configuration) : undefined;
  const chunks = shards ? chunkShape(shards.chunk_shape) : outer;
  if (outer.some((size, axis) => size % chunks[axis] > 0)) throw damaged('shards');

  const stated = version === 2 ? array.dtype : array.data_type;
  if (stated === undefined) throw damaged('type');
  const descr = version === 3 ? descrOf(stated) : typeof stated === 'string' ? stated : '';
  const type = typeOf(descr);
  const isText = descr === '|O' && (version === 3 || codecs[0]?.id === 'vlen-utf8');
  if (!isText && !type?.size) return undefined;
  const fill = type?.kind === 'number' ? fillOf(name, array.fill_value, type) : undefined;

  const restate = (): Document => {
    const count = sizeOf(chunks);
    checkLimit(
      'decompressedBytes',
      count * (type?.size ?? 8),
      `the size in bytes of a chunk of ${name}`,
    );
    if (type?.kind !== 'number') checkLimit('headerItems', count, `the size of a chunk of ${name}`);
    // Room for a filter that widens the values, and for a second codec's framing.
    const room = type ? count * Math.max(type.size, 8) + 2 ** 12 : LIMITS.headerBytes;
    const most = Math.min(room, LIMITS.decompressedBytes);
    const checked = (chain: Document[]) => {
      if (chain.length > MOST_CODECS) throw damaged('codecs');
      return chain.map((codec): Document => {
        const id = version === 2 ? codec.id : codec.name;
        const inner = typeof id === 'string' ? id.replace(/^numcodecs\./, '') : '';
        if (PLAIN.includes(inner)) return codec;
        if (!CHECKED.includes(inner)) {
          throw new FormatError(
            `${name} is stored with the codec ${show(id)}, which cannot be read. Save it with ` +
              'Blosc, zstd, LZ4, zlib or gzip',
          );
        }
        return version === 2
          ? { id: CHECKED_CODEC, inner, most }
          : { name: `numcodecs.${CHECKED_CODEC}`, configuration: { inner, most } };
      });
    };
    const encoding = documentOf(documentOf(array.chunk_key_encoding).configuration);
    // It becomes part of a path.
    const separator = (version === 2 ? array.dimension_separator : encoding.separator) ?? '.';
    if (separator !== '.' && separator !== '/') throw damaged('separators');
    const carrier = carrierOf(descr, { type, fill });
    const common = { ...array, attributes: {}, fill_value: carrier.fill };
    if (version === 2) {
      if (array.order !== 'C' && array.order !== 'F') throw damaged('order');
      const [compressor] = checked(array.compressor ? [documentOf(array.compressor)] : []);
      return { ...common, dtype: carrier.descr, filters: checked(codecs), compressor };
    }
    if (listOf(array.storage_transformers).length > 0) throw damaged('storage transformers');
    if (!shards) return { ...common, data_type: carrier.name, codecs: checked(codecs) };
    checkLimit(
      'headerBytes',
      (16 * sizeOf(outer)) / count,
      `the size of a shard's index in ${name}`,
    );
    const configuration = {
      ...shards,
      codecs: checked(listOf(shards.codecs)),
      index_codecs: checked(listOf(shards.index_codecs)),
    };
    return { ...common, data_type: carrier.name, codecs: [{ ...codecs[0], configuration }] };
  };
  return { name, shape, chunks, type, fill, restate } satisfies ZarrLayout;
}
