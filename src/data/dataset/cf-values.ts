import type { ArrayFile, StoredArray } from '../../formats/array-file.js';

/** What netCDF puts in cells of floats that were never written. */
const DEFAULT_FILL = 9.969209968386869e36;

/** An attribute that is text. */
export function textOf({ attributes }: StoredArray, name: string): string | undefined {
  const value = attributes[name];
  return typeof value === 'string' ? value.trim() : undefined;
}

/** The last part of a path such as `truth/t2m`. */
export const baseName = (path: string) => path.slice(path.lastIndexOf('/') + 1);

/** The type that xarray would give the physical values. */
function physicalType({ dtype, attributes, singleAttributes = [] }: StoredArray): string {
  const packing = ['scale_factor', 'add_offset'].filter((name) => name in attributes);
  if (packing.length > 0) {
    const single = packing.every((name) => singleAttributes.includes(name));
    return single && !/int(32|64)/.test(dtype) ? 'float32' : 'float64';
  }
  const masked = '_FillValue' in attributes || 'missing_value' in attributes;
  if (!masked || !dtype.includes('int')) return dtype;
  return /int(8|16)/.test(dtype) ? 'float32' : 'float64';
}

function decoded(variable: StoredArray): StoredArray {
  const numbers = (name: string) => [variable.attributes[name] ?? []].flat().map(Number);
  const [[scale = 1], [offset = 0]] = [numbers('scale_factor'), numbers('add_offset')];
  const markers = [...numbers('_FillValue'), ...numbers('missing_value'), DEFAULT_FILL];
  // A marker is often a double, beside float32 data.
  const rounded = variable.dtype.includes('int') ? [] : markers.map(Math.fround);
  const missing = [...new Set([...markers, ...rounded])].filter(Number.isFinite);
  // NetCDF-3 has no unsigned types, and marks them so.
  const bits = textOf(variable, '_Unsigned') === 'true' && /^int(\d+)/.exec(variable.dtype)?.[1];
  const wrap = bits ? 2 ** Number(bits) : 0;
  return {
    ...variable,
    dtype: physicalType(variable),
    async read(selection) {
      const values = await variable.read(selection);
      for (let i = 0; i < values.length; i++) {
        const value = values[i];
        let usable = Number.isFinite(value);
        for (let m = 0; m < missing.length; m++) usable &&= value !== missing[m];
        values[i] = usable ? (value < 0 ? value + wrap : value) * scale + offset : NaN;
      }
      return values;
    },
  };
}

/** A file whose variables read as physical values: unpacked, and NaN where they are missing. */
export const inPhysicalUnits = (file: ArrayFile): ArrayFile => ({
  ...file,
  variables: new Map([...file.variables].map(([name, variable]) => [name, decoded(variable)])),
  close: () => file.close(),
});
