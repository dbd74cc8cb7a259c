import { resolve } from 'node:path';
import type { Dataset, Group } from 'h5wasm/node';
import { FormatError, messageOf } from '../core/errors.js';
import { hdf5Reason, loadHdf5 } from './hdf5.js';
import type { Attributes, NetcdfFile, Variable } from './netcdf-reader.js';

/** netCDF-4 marks a dimension that has no variable with this. */
export const BARE_DIMENSION = 'This is a netCDF dimension but not a netCDF variable.';
const [INTEGER_CLASS, FLOAT_CLASS, STRING_CLASS] = [0, 1, 3];

function numbersOf(value: unknown): Float64Array {
  const values = (typeof value === 'object' ? (value ?? []) : [value]) as ArrayLike<number>;
  return typeof values[0] === 'number'
    ? new Float64Array(values)
    : Float64Array.from(values, Number);
}

function attributesOf(node: Group | Dataset): Attributes {
  const entries = Object.entries(node.attrs).flatMap(([name, attribute]) => {
    const { type } = attribute.metadata;
    if (![INTEGER_CLASS, FLOAT_CLASS, STRING_CLASS].includes(type)) return [];
    const { value } = attribute;
    const text = () => ([value].flat() as (string | null)[]).join(' ');
    return [[name, type === STRING_CLASS ? text() : [...numbersOf(value)]] as const];
  });
  return Object.fromEntries(entries);
}

/** Opens a NetCDF-4 file. */
export async function openNetcdf4(path: string): Promise<NetcdfFile> {
  const h5 = await loadHdf5();
  const guarded = <T>(read: () => T): T => {
    try {
      return read();
    } catch (error) {
      const problem = `it is truncated or damaged (${hdf5Reason(messageOf(error))})`;
      throw new FormatError(`Cannot read ${path}: ${problem}.`, { cause: error });
    }
  };

  function describe(dataset: Dataset): Variable[] {
    const [shape, attributes] = [dataset.shape ?? [], attributesOf(dataset)];
    const numeric = [INTEGER_CLASS, FLOAT_CLASS].includes(dataset.metadata.type);
    if (!numeric || String(attributes.NAME).startsWith(BARE_DIMENSION)) return [];
    const isCoordinate = attributes.CLASS === 'DIMENSION_SCALE';
    const dimensions = shape.map((_, axis) => {
      const scale =
        isCoordinate && axis === 0 ? dataset.path : dataset.get_attached_scales(axis)[0];
      return scale?.slice(1) ?? `dim_${axis}`;
    });
    const read: Variable['read'] = (selection = []) => {
      if (shape.includes(0)) return new Float64Array();
      const ranges = shape.map((_, axis): [] | [number, number] => {
        const part = selection[axis];
        return typeof part === 'number' ? [part, part + 1] : (part ?? []);
      });
      return guarded(() => numbersOf(shape.length > 0 ? dataset.slice(ranges) : dataset.value));
    };
    const chunks = dataset.metadata.chunks ?? undefined;
    return [{ name: dataset.path.slice(1), dimensions, shape, attributes, chunks, read }];
  }

  const file = guarded(() => new h5.File(resolve(path), 'r'));
  try {
    return guarded(() => {
      // `paths` visits each object once and follows no link, so it never leaves the file.
      const datasets = file
        .paths()
        .filter((name) => file.get_type(name) === h5.Module.H5G_DATASET)
        .map((name) => new h5.Dataset(file.file_id, `/${name}`));
      const variables = new Map(datasets.flatMap(describe).map((v) => [v.name, v]));
      return { variables, attributes: attributesOf(file), close: () => void file.close() };
    });
  } catch (error) {
    file.close();
    throw error;
  }
}
