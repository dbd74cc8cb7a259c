import { resolve } from 'node:path';
import type { Dataset, File, Group } from 'h5wasm/node';
import { FormatError, messageOf, PhysicsNemoError } from '../core/errors.js';
import type { ArrayFile, Attributes } from './array-file.js';
import { type H5, hdf5Reason, loadHdf5, openAfresh, readRaw, withoutOtherFiles } from './hdf5.js';
import { memorySource } from './bytes.js';
import { byteText, typeOf } from './dtypes.js';
import { checkLimit, sizeOf } from './limits.js';
import { type Box, storedArray, storedText, wholeOf } from './selection.js';
import { readSlab, readTextSlab, rowMajor } from './slab.js';

/** netCDF-4 marks a dimension that has no variable with this. */
export const BARE_DIMENSION = 'This is a netCDF dimension but not a netCDF variable.';
/** And with this a variable that has a dimension's name without being its coordinate. */
const NOT_A_COORDINATE = '_nc4_non_coord_';
const BOOKKEEPING = /^(_Netcdf4(Dimid|Coordinates)|_NCProperties|_nc3_strict)$/;
const [INTEGER_CLASS, FLOAT_CLASS, STRING_CLASS, ENUM_CLASS] = [0, 1, 3, 8];

function guarded<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof PhysicsNemoError) throw error;
    const problem = `it is truncated or damaged (${hdf5Reason(messageOf(error))})`;
    throw new FormatError(problem, { cause: error });
  }
}

function numberTypeOf({ type, size, signed, enum_type: choices }: Dataset['metadata']) {
  if (![INTEGER_CLASS, FLOAT_CLASS, ENUM_CLASS].includes(type)) return undefined;
  // h5py stores booleans as a choice between these two.
  const isBoolean = size === 1 && Object.keys(choices?.members ?? {}).join() === 'FALSE,TRUE';
  const integer = signed ? 'i' : 'u';
  const found = typeOf(`<${isBoolean ? 'b' : type === FLOAT_CLASS ? 'f' : integer}${size}`);
  return found?.kind === 'number' ? found : undefined;
}

function attributesOf(node: Group | Dataset) {
  const [all, singleAttributes] = [new Map<string, string | number[]>(), [] as string[]];
  for (const [name, attribute] of Object.entries(node.attrs)) {
    const { type, size, total_size: count } = attribute.metadata;
    const dtype = numberTypeOf(attribute.metadata)?.name;
    if (type !== STRING_CLASS && (!dtype || dtype === 'float16')) continue;
    checkLimit('headerBytes', size * count, `the size in bytes of the attribute ${name}`);
    const value: unknown = attribute.value;
    const values = (typeof value === 'object' ? (value ?? []) : [value]) as ArrayLike<unknown>;
    all.set(name, dtype ? Array.from(values, Number) : Array.from(values).join(' '));
    if (dtype === 'float32') singleAttributes.push(name);
  }
  const isScale = all.get('CLASS') === 'DIMENSION_SCALE';
  const isHidden = (name: string) =>
    BOOKKEEPING.test(name) || (isScale && (name === 'CLASS' || name === 'NAME'));
  const attributes: Attributes = Object.fromEntries([...all].filter(([name]) => !isHidden(name)));
  return { all, isScale, attributes, singleAttributes };
}

/** Throws unless the dataset's values can be read from its own file, within the limits. */
function checkStorage({ path, metadata }: Dataset): void {
  const name = path.slice(1);
  if (metadata.virtual_sources?.some((source) => source.file_name !== '.')) {
    throw new FormatError(`${name} is a view of other files, which is refused. Open those instead`);
  }
  const bytes = metadata.size * sizeOf(metadata.chunks ?? []);
  checkLimit('decompressedBytes', bytes, `the size in bytes of a chunk of ${name}`);
}

function describe(h5: H5, file: File): Omit<ArrayFile, 'close'> {
  // `paths` visits each object once and follows no link, so it never leaves the file.
  const paths = file.paths();
  checkLimit('variables', paths.length, 'the number of its variables and groups');
  for (const path of paths)
    checkLimit('nesting', path.split('/').length, 'the depth of its groups');
  const ofType = (type: number) => paths.filter((path) => file.get_type(path) === type);
  // Variables are listed as they were made, since that is the order of a model's channels.
  const made = ['', ...ofType(h5.Module.H5G_GROUP).map((path) => `${path}/`)].flatMap((group) =>
    new h5.Group(file.file_id, `/${group}`).keys().map((name) => group + name),
  );
  const arrays = new Set(ofType(h5.Module.H5G_DATASET));
  const datasets = made
    .filter((path) => arrays.has(path))
    .map((path) => {
      const dataset = new h5.Dataset(file.file_id, `/${path}`);
      return { path, dataset, ...attributesOf(dataset) };
    });
  const scales = new Map(
    datasets.flatMap(({ all, isScale, path }) =>
      isScale ? [[all.get('_Netcdf4Dimid')?.[0], path] as const] : [],
    ),
  );

  const variables: ArrayFile['variables'] = new Map();
  const texts: ArrayFile['texts'] = new Map();
  for (const { path, dataset, all, isScale, attributes, singleAttributes } of datasets) {
    const { metadata } = dataset;
    const [name, shape] = [path.replace(NOT_A_COORDINATE, ''), metadata.shape];
    if (!shape || String(all.get('NAME')).startsWith(BARE_DIMENSION)) continue;
    // A scale cannot have scales, so netCDF-4 numbers the dimensions of such a variable.
    const numbered = (axis: number) => scales.get(all.get('_Netcdf4Coordinates')?.[axis] ?? NaN);
    const dimensions = shape.map((_, axis) => {
      if (isScale) return axis === 0 ? path : (numbered(axis) ?? `dim_${axis}`);
      return dataset.get_attached_scales(axis).at(0)?.slice(1) ?? `dim_${axis}`;
    });
    const reading = <T>(read: () => T) =>
      guarded(() => (checkStorage(dataset), withoutOtherFiles(h5, name, read)));
    const bytesOf = (box: Box) => memorySource(reading(() => readRaw(h5, dataset, box)));
    const packed = (lengths: number[], size: number) => ({
      start: 0,
      strides: rowMajor(lengths, size),
    });

    const type = numberTypeOf(metadata);
    if (type) {
      const chunks = metadata.chunks ?? undefined;
      const notes = { dtype: type.name, attributes, singleAttributes, chunks };
      const read = (box: Box) =>
        readSlab(bytesOf(box), type, packed(box.lengths, type.size), wholeOf(box.lengths));
      variables.set(name, storedArray({ name, dimensions, shape, ...notes }, read));
    } else if (metadata.type === STRING_CLASS) {
      // netCDF's characters are strings of one byte, which lie along the last axis.
      const rank = !metadata.vlen && metadata.size === 1 ? -1 : shape.length;
      const [outer, width] = [shape.slice(0, rank), metadata.size * sizeOf(shape.slice(rank))];
      const read = () =>
        metadata.vlen
          ? reading(() => [dataset.value].flat() as string[])
          : readTextSlab(
              bytesOf(wholeOf(shape)),
              byteText(width),
              packed(outer, width),
              wholeOf(outer),
            );
      const description = { name, dimensions: dimensions.slice(0, rank), shape: outer };
      texts.set(name, storedText(description, width, read));
    }
  }
  const { attributes } = attributesOf(file);
  return { format: 'NETCDF4', variables, texts, groups: ofType(h5.Module.H5G_GROUP), attributes };
}

/** Opens a NetCDF-4 or HDF5 file. */
export async function openNetcdf4(path: string): Promise<ArrayFile> {
  const h5 = await loadHdf5();
  const file = guarded(() => openAfresh(h5, resolve(path)));
  const close = () => void guarded(() => file.close());
  try {
    return { ...guarded(() => withoutOtherFiles(h5, 'it', () => describe(h5, file))), close };
  } catch (error) {
    close();
    throw error;
  }
}
