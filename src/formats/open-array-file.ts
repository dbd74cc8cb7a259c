import type { ArrayFile, Selection } from './array-file.js';
import { openNetcdf } from './netcdf-reader.js';

/** Opens a file of named arrays, in the format that its content shows. */
export async function openArrayFile(path: string): Promise<ArrayFile> {
  const file = await openNetcdf(path);
  const variables = [...file.variables.values()].map((variable) => ({
    ...variable,
    dtype: 'float32',
    read: (selection?: Selection) => Promise.resolve(variable.read(selection as [])),
  }));
  return {
    ...file,
    format: 'NETCDF4',
    variables: new Map(variables.map((variable) => [variable.name, variable])),
    texts: new Map(),
    groups: [],
  };
}
