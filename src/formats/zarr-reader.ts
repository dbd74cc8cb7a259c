import type { ArrayFile, Attributes } from './array-file.js';
import { viewOf } from './bytes.js';
import type { NumberType } from './dtypes.js';
import { storedArray, storedText, wholeOf } from './selection.js';
import { ChunkReader } from './zarr-chunks.js';
import { layoutOf } from './zarr-metadata.js';
import { type Document, listNodes, within, type ZarrNode } from './zarr-nodes.js';
import type { ZarrStore } from './zarr-store.js';

/** Those that are text or numbers. JSON's other values have no meaning in CF. */
function attributesOf(document: Document): Attributes {
  const entries = Object.entries(document).flatMap(
    ([name, value]): [string, string | number[]][] => {
      const items: unknown[] = Array.isArray(value) ? value : [value];
      if (name === '_ARRAY_DIMENSIONS') return [];
      if (items.every((item) => typeof item === 'number' || typeof item === 'boolean')) {
        return [[name, items.map(Number)]];
      }
      return items.every((item) => typeof item === 'string') ? [[name, items.join(' ')]] : [];
    },
  );
  return Object.fromEntries(entries);
}

/** A number that JSON holds as text: by its name, or as xarray's base64 of a double. */
function numberIn(text: string): number[] | undefined {
  if (/^(NaN|-?Infinity)$/.test(text)) return [Number(text)];
  if (!/^[\w+/]{11}=$/.test(text)) return undefined;
  return [viewOf(Buffer.from(text, 'base64')).getFloat64(0, true)];
}

function numberAttributes(node: ZarrNode, type: NumberType, fill?: number): Attributes {
  const attributes = { ...attributesOf(node.attributes), ...type.attributes };
  for (const key of ['_FillValue', 'missing_value']) {
    const value = attributes[key];
    if (typeof value === 'string') attributes[key] = numberIn(value) ?? value;
  }
  if (fill === undefined || type.name === 'bool') return attributes;
  // The fill value also marks missing data. But 0 is Zarr's default, and a real amount of rain.
  const isPacked = 'scale_factor' in attributes || 'add_offset' in attributes;
  if (node.version === 2 && (fill !== 0 || isPacked)) attributes._FillValue = [fill];
  // In v3 every array has one, and xarray states its own marker apart from it.
  if (node.version === 3 && fill !== 0) attributes._FillValue ??= [fill];
  return attributes;
}

/** Each axis's coordinate is the array of its name in the nearest group that has one. */
function dimensionsOf({ path, array, attributes }: ZarrNode, shape: number[], arrays: Set<string>) {
  const names: unknown = array?.dimension_names ?? attributes._ARRAY_DIMENSIONS;
  const groups = path.split('/').map((_, depth, parts) => parts.slice(0, depth).join('/'));
  return shape.map((_, axis) => {
    const name: unknown = Array.isArray(names) && names.length === shape.length && names[axis];
    if (typeof name !== 'string' || !name) return `dim_${axis}`;
    return groups.map((group) => within(group, name)).findLast((at) => arrays.has(at)) ?? name;
  });
}

/** Opens a Zarr store of version 2 or 3. If it is one array, that is named `array`. */
export async function openZarr(store: ZarrStore): Promise<ArrayFile> {
  const nodes = await listNodes(store);
  const arrays = new Set(nodes.flatMap(({ path, array }) => (array ? [path] : [])));
  const file: ArrayFile = {
    format: `zarr${nodes[0].version}`,
    variables: new Map(),
    texts: new Map(),
    groups: nodes.flatMap(({ path, array }) => (path && !array ? [path] : [])),
    attributes: attributesOf(nodes.find(({ path, array }) => !path && !array)?.attributes ?? {}),
    close: () => undefined,
  };
  for (const node of nodes) {
    const layout = node.array && layoutOf(node.path || 'array', node.version, node.array);
    if (!layout) continue;
    const { name, shape, chunks, type, fill } = layout;
    const common = { name, dimensions: dimensionsOf(node, shape, arrays), shape };
    const reader = new ChunkReader(store, node, layout);
    if (type?.kind === 'number') {
      const attributes = numberAttributes(node, type, fill);
      const description = { ...common, dtype: type.name, attributes, chunks };
      file.variables.set(
        name,
        storedArray(description, (box) => reader.numbers(box)),
      );
    } else {
      file.texts.set(
        name,
        storedText(common, type?.size ?? 0, () => reader.texts(wholeOf(shape))),
      );
    }
  }
  return file;
}
