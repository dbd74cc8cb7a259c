import type { Selection, Variable } from '../formats/netcdf-reader.js';

/** What netCDF puts in cells of floats that were never written. */
const DEFAULT_FILL = 9.969209968386869e36;

/** An attribute that is text. */
export function textOf({ attributes }: Variable, name: string): string | undefined {
  const value = attributes[name];
  return typeof value === 'string' ? value.trim() : undefined;
}

/** Physical values, as `Variable.read` selects them: unpacked, and NaN where they are missing. */
export function readValues(variable: Variable, selection?: Selection): Float64Array {
  const numbers = (name: string) => [variable.attributes[name] ?? []].flat().map(Number);
  const [[scale = 1], [offset = 0]] = [numbers('scale_factor'), numbers('add_offset')];
  const markers = [...numbers('_FillValue'), ...numbers('missing_value'), DEFAULT_FILL];
  // A marker is often a double, beside float32 data.
  const missing = [...markers, ...markers.map(Math.fround)].filter(Number.isFinite);
  const values = variable.read(selection);
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    const unusable = !Number.isFinite(value) || missing.includes(value);
    values[i] = unusable ? NaN : value * scale + offset;
  }
  return values;
}
