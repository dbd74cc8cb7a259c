import { mkdirSync, writeFileSync } from 'node:fs';
import { mkdir, readdir, rename, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { ArgumentError, DataError, ShapeError, show } from '../core/errors.js';
import { fileError } from '../core/files.js';
import type { ArrayWriter, Fill, NewAttributes, PlaneWriter } from './array-writer.js';
import { sizeOf } from './limits.js';
import { stringifyPythonJson } from './python-json.js';
import { isUrl, isZarrStore, withoutSecrets } from './zarr-store.js';

/** Names that would leave their folder, or be taken for Zarr's own documents. */
const RESERVED = /^(\.{0,2}|\.z(array|attrs|group|metadata)|zarr\.json)$|[\\\0]/i;
const GROUP = { zarr_format: 2 };

const given = (attributes: NewAttributes) =>
  Object.fromEntries(Object.entries(attributes).filter(([, v]) => v !== undefined && v !== ''));

/** Builds a Zarr v2 store, with one uncompressed chunk for each plane. */
class ZarrWriter implements ArrayWriter {
  private readonly sizes = new Map<string, number>();
  private readonly documents = new Map<string, object>([['.zgroup', GROUP]]);

  constructor(private readonly folder: string) {}

  annotate(attributes: NewAttributes): void {
    this.documents.set('.zattrs', { ...this.documents.get('.zattrs'), ...given(attributes) });
  }

  addDimension(name: string, content: number | Float64Array, attributes: NewAttributes = {}): void {
    this.sizes.set(name, typeof content === 'number' ? content : content.length);
    if (typeof content !== 'number') this.addSeries(name, name, content, attributes);
  }

  addSeries(name: string, dimension: string, data: Float64Array, attributes: NewAttributes): void {
    this.addArray(name, [dimension], 1, '<f8', attributes)([], data);
  }

  addVariable(path: string, dimensions: string[], attributes: NewAttributes): PlaneWriter {
    return this.addArray(path, dimensions, 2, '<f4', attributes);
  }

  /** Writes the documents, and their consolidated copy. */
  finish(): void {
    const metadata = Object.fromEntries(this.documents);
    this.documents.set('.zmetadata', { zarr_consolidated_format: 1, metadata });
    for (const [key, document] of this.documents) this.put(key, stringifyPythonJson(document));
  }

  private put(key: string, content: string | NodeJS.ArrayBufferView): void {
    writeFileSync(join(this.folder, key), content, { flush: true });
  }

  /** Makes an array's folder, and the groups that lead to it. */
  private claim(path: string): void {
    const parts = path.split('/');
    const folders = parts.map((_, depth) => parts.slice(0, depth + 1).join('/'));
    const refusal = (problem: string) =>
      new ArgumentError(`A Zarr array cannot be named ${show(path)}: ${problem}.`);
    if (parts.some((part) => RESERVED.test(part))) {
      throw refusal('its parts must be plain names of folders');
    }
    const isTaken = folders.some((folder) => this.documents.has(`${folder}/.zarray`));
    if (isTaken || this.documents.has(`${path}/.zgroup`)) throw refusal('that name is taken');
    for (const folder of folders) {
      if (this.documents.has(`${folder}/.zgroup`)) continue;
      // Fails where two names differ only in case and the file system does not tell them apart.
      mkdirSync(join(this.folder, folder));
      if (folder !== path) this.documents.set(`${folder}/.zgroup`, GROUP);
    }
  }

  /** Adds an array whose last `inner` dimensions make its chunks, and returns their writer. */
  private addArray(
    path: string,
    dimensions: string[],
    inner: number,
    dtype: string,
    attributes: NewAttributes,
  ) {
    const shape = dimensions.map((name) => {
      const size = this.sizes.get(name);
      if (size !== undefined) return size;
      throw new ArgumentError(`${path} has the dimension ${show(name)}, which was not added.`);
    });
    const outer = shape.slice(0, -inner);
    const chunks = shape.map((size, axis) => (axis < outer.length ? 1 : size || 1));
    this.claim(path);
    const storage = { fill_value: 'NaN', order: 'C', compressor: null, filters: null };
    this.documents.set(`${path}/.zarray`, { ...GROUP, shape, chunks, dtype, ...storage });
    this.documents.set(`${path}/.zattrs`, { ...given(attributes), _ARRAY_DIMENSIONS: dimensions });
    return (indices: readonly number[], values: Float32Array | Float64Array) => {
      const exists = indices.every((i, axis) => Number.isInteger(i) && i >= 0 && i < outer[axis]);
      const count = sizeOf(shape.slice(outer.length));
      if (!exists || indices.length !== outer.length || values.length !== count) {
        throw new ShapeError(
          `${path}, of shape ${show(shape)}, has no place for ${values.length} values at ${show(indices)}.`,
        );
      }
      const key = shape.map((_, axis) => indices[axis] ?? 0).join('.');
      if (count > 0) this.put(`${path}/${key}`, values);
    };
  }
}

/** Whether there is something at `path` to replace. Throws if that would lose other files. */
async function checkReplaceable(path: string): Promise<boolean> {
  const entry = await stat(path).catch(() => undefined);
  if (!entry) return false;
  if (entry.isDirectory() && ((await isZarrStore(path)) || (await readdir(path)).length === 0)) {
    return true;
  }
  throw new DataError(
    `Cannot write ${path}: it exists and is not a Zarr store. Remove it, or choose another path.`,
  );
}

/** Writes a Zarr v2 store atomically: `path` changes only once `fill` has finished. */
export async function writeZarr(path: string, fill: Fill): Promise<void> {
  if (isUrl(path)) {
    throw new ArgumentError(`Cannot write ${withoutSecrets(path)}: give a folder, not a URL.`);
  }
  const target = resolve(path);
  const stem = `${target}.${process.pid}-${crypto.randomUUID().slice(0, 8)}`;
  const [temporary, previous] = [`${stem}.partial`, `${stem}.previous`];
  const remove = (folder: string) => rm(folder, { recursive: true, force: true });
  try {
    await checkReplaceable(path);
    await mkdir(temporary, { recursive: true });
    const writer = new ZarrWriter(temporary);
    await fill(writer);
    writer.finish();
    // Asked again, since filling can take hours. A folder cannot be renamed over another.
    const replaces = await checkReplaceable(path);
    if (replaces) await rename(target, previous);
    await rename(temporary, target).catch(async (error: unknown) => {
      if (replaces) await rename(previous, target);
      throw error;
    });
    await remove(previous);
  } catch (error) {
    await remove(temporary).catch(() => undefined);
    throw fileError('write', path, error);
  }
}
