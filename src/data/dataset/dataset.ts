import { namingFile } from '../../core/errors.js';
import { using } from '../../core/files.js';
import { positive, resolveOptions } from '../../core/options.js';
import type { ArrayFile, Attributes, Selection } from '../../formats/array-file.js';
import { openArrayFile } from '../../formats/open-array-file.js';
import type { FieldSeries, StaticField } from '../field-series.js';
import { inPhysicalUnits } from './cf-values.js';
import { seriesOf, staticsOf } from './fields.js';
import { type DatasetSource, filesOf, showSource } from './file-names.js';
import { type TimeCoordinate, timeOfGroup } from './find-time.js';
import { joinFiles } from './join.js';
import { withYearlyCoordinates, yearsIn } from './yearly-hdf5.js';

/** A numeric variable of a {@link Dataset}. Nothing is read until it is asked for. */
export interface DatasetVariable {
  /** With its groups, as in `truth/t2m`. */
  name: string;
  dimensions: string[];
  shape: number[];
  /** The type that xarray would decode it to, such as `float32`. */
  dtype: string;
  attributes: Attributes;
  /** Physical values in the file's order: unpacked, and NaN where they are missing. */
  read(selection?: Selection): Promise<Float64Array>;
}

/** Options of `Dataset.fields`. */
export interface FieldOptions {
  /** The most decoded data that is kept in memory. Default: 128. */
  cacheMegabytes?: number;
}

/** Open weather data, of any format. {@link openDataset} makes one. */
export interface Dataset {
  /** Such as `NETCDF4`, `NETCDF3_CLASSIC`, `zarr3` or `npy`. */
  format: string;
  attributes: Attributes;
  variables: ReadonlyMap<string, DatasetVariable>;
  /** The times that the fields are valid at, if it has any. */
  time?: TimeCoordinate;
  /**
   * Fields as planes through time, from the north-west, whatever the file's order. A name such as
   * `z500` takes one level, and `z` each. Default: all. Closing them closes the dataset.
   */
  fields(names?: readonly string[], options?: FieldOptions): Promise<FieldSeries>;
  /** Fields that do not change, such as terrain. Default: all. */
  statics(names?: readonly string[]): Promise<StaticField[]>;
  /** Frees its files. */
  close(): void;
}

const openOne = async (path: string) =>
  closingOnError(inPhysicalUnits(await openArrayFile(path)), (file) =>
    withYearlyCoordinates(path, file),
  );

/** The arrays of a source, in physical units. */
export async function openArrays(source: DatasetSource): Promise<ArrayFile> {
  const paths = (await Promise.all((await filesOf(source)).map(yearsIn))).flat();
  return paths.length === 1 ? openOne(paths[0]) : joinFiles(paths, openOne);
}

/** Gives `use` something that is open, and closes it if that fails. */
export async function closingOnError<Source extends { close(): void }, T>(
  source: Source,
  use: (source: Source) => T | Promise<T>,
): Promise<T> {
  try {
    return await use(source);
  } catch (error) {
    source.close();
    throw error;
  }
}

/** Arrays in physical units, as a dataset that messages call `path`. */
async function datasetOf(path: string, file: ArrayFile): Promise<Dataset> {
  const { format, attributes, variables } = file;
  return {
    format,
    attributes,
    variables,
    time: await namingFile(path, () => timeOfGroup(file)),
    async fields(names, options = {}) {
      const { cacheMegabytes } = resolveOptions('fields', options, {
        cacheMegabytes: [positive(), 128],
      });
      return namingFile(path, () => seriesOf(path, file, names, cacheMegabytes * 2 ** 20));
    },
    statics: (names) => namingFile(path, () => staticsOf(path, file, names)),
    close: () => file.close(),
  };
}

/**
 * Opens NetCDF, HDF5, Zarr (a folder or URL), `.npy` or `.npz`, as its content shows. A list or a
 * pattern of files joins along time. Only headers and coordinates are read.
 *
 * @example
 * const data = await openDataset('era5_*.nc');
 * const series = await data.fields(['t2m', 'z500']);
 * const [t2m, z500] = await series.read(0);
 */
export async function openDataset(source: DatasetSource): Promise<Dataset> {
  return closingOnError(await openArrays(source), (file) => datasetOf(showSource(source), file));
}

/** Opens some fields of a source. */
export const openFields = async (
  source: DatasetSource,
  names?: readonly string[],
  options?: FieldOptions,
) => closingOnError(await openDataset(source), (dataset) => dataset.fields(names, options));

/** Reads some static fields of a source. */
export const readStaticFields = async (source: DatasetSource, names?: readonly string[]) =>
  using(await openDataset(source), (dataset) => dataset.statics(names));
