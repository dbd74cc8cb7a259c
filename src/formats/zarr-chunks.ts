import { FormatError, messageOf, PhysicsNemoError, show } from '../core/errors.js';
import { encodeText } from './bytes.js';
import { NOT_A_TIME } from './dtypes.js';
import { checkLimit, LIMITS, sizeOf } from './limits.js';
import { fromHalf } from './numeric-array.js';
import type { Box } from './selection.js';
import { forEachRun, rowMajor, shifted } from './slab.js';
import { loadZarrita } from './zarr-codecs.js';
import type { ZarrLayout } from './zarr-metadata.js';
import { within, type ZarrNode } from './zarr-nodes.js';
import type { ByteRange, ZarrStore } from './zarr-store.js';

/** A chunk's values: a list, or one of zarrita's classes for texts of one width. */
type Values = ArrayLike<unknown> & { get?(index: number): string };
type Copy = Parameters<typeof forEachRun>[3];

const MOST_AT_ONCE = 8;
const MOST_BYTES_AT_ONCE = 2 ** 28;

/** Reads parts of one array, chunk by chunk. */
export class ChunkReader {
  private opening?: ReturnType<ChunkReader['open']>;

  constructor(
    private readonly store: ZarrStore,
    private readonly node: ZarrNode,
    private readonly layout: ZarrLayout,
  ) {}

  async numbers(box: Box): Promise<Float64Array> {
    const values = new Float64Array(sizeOf(box.lengths));
    await this.gather(box, (data) => (from, fromStep, to, toStep, count) => {
      if (fromStep === 1 && toStep === 1 && data instanceof Float32Array) {
        return values.set(data.subarray(from, from + count), to);
      }
      for (let i = 0; i < count; i++) values[to + i * toStep] = Number(data[from + i * fromStep]);
    });
    const { type } = this.layout;
    if (type?.kind !== 'number') return values;
    if (type.attributes) return values.map((value) => (value === NOT_A_TIME ? NaN : value));
    return type.name === 'float16' ? values.map(fromHalf) : values;
  }

  async texts(box: Box): Promise<string[]> {
    const texts = new Array<string>(sizeOf(box.lengths)).fill('');
    await this.gather(box, (data) => (from, fromStep, to, toStep, count) => {
      for (let i = 0, at = from; i < count; i++, at += fromStep) {
        texts[to + i * toStep] = data.get?.(at) ?? String(data[at]);
      }
    });
    return texts;
  }

  /** The array as the root of a store of its own, so that zarrita never parses users' names. */
  private async open() {
    const { path, version } = this.node;
    const document = encodeText(JSON.stringify(this.layout.restate()));
    const fetchPart = (key: string, range?: ByteRange) =>
      this.store.get(within(path, key.slice(1)), LIMITS.decompressedBytes, range);
    const store = {
      get: async (key: string) =>
        key === '/.zarray' || key === '/zarr.json' ? document : await fetchPart(key),
      getRange: fetchPart,
    };
    const { open } = await loadZarrita();
    return version === 2
      ? open.v2(store, { kind: 'array', attrs: false })
      : open.v3(store, { kind: 'array' });
  }

  private async gather({ starts, lengths }: Box, copier: (data: Values) => Copy): Promise<void> {
    const { name, chunks, type } = this.layout;
    const first = starts.map((start, axis) => Math.floor(start / chunks[axis]));
    const counts = starts.map(
      (at, axis) => Math.ceil((at + lengths[axis]) / chunks[axis]) - first[axis],
    );
    const [total, steps] = [sizeOf(counts), rowMajor(counts)];
    checkLimit('readChunks', total, `the number of chunks in one read of ${name}`);
    const array = await (this.opening ??= this.open()).catch((error: unknown) => {
      throw explained(`the metadata of ${name} is damaged`, error);
    });

    const target = { start: 0, strides: rowMajor(lengths) };
    const copyChunk = async (index: number[]) => {
      const { data, stride } = await array.getChunk(index);
      if (data.length !== sizeOf(chunks)) {
        throw new Error(`it has ${data.length} values, not ${sizeOf(chunks)}`);
      }
      if (!chunks.every((_, axis) => stride[axis] > 0)) throw new Error('its axes have no order');
      const corner = index.map((i, axis) => i * chunks[axis]);
      const from = corner.map((at, axis) => Math.max(at, starts[axis]));
      const relativeTo = (origin: number[]) => from.map((at, axis) => at - origin[axis]);
      forEachRun(
        from.map((at, d) => Math.min(corner[d] + chunks[d], starts[d] + lengths[d]) - at),
        shifted({ start: 0, strides: stride }, relativeTo(corner)),
        shifted(target, relativeTo(starts)),
        copier(data as Values),
      );
    };
    let next = 0;
    const work = async () => {
      while (next < total) {
        const n = next++;
        const index = first.map((at, axis) => at + (Math.floor(n / steps[axis]) % counts[axis]));
        await copyChunk(index).catch((error: unknown) => {
          next = total;
          throw explained(`chunk ${show(index)} of ${name} is damaged`, error);
        });
      }
    };
    const fitting = Math.ceil(MOST_BYTES_AT_ONCE / (sizeOf(chunks) * (type?.size ?? 8)));
    await Promise.all(Array.from({ length: Math.min(MOST_AT_ONCE, fitting, total) }, work));
  }
}

/** What zarrita or a codec threw, as a `FormatError`. The store's own errors pass. */
function explained(problem: string, error: unknown): unknown {
  if (error instanceof PhysicsNemoError) return error;
  const reason = messageOf((error as Error | undefined)?.cause ?? error);
  return new FormatError(`${problem} (${reason})`, { cause: error });
}
