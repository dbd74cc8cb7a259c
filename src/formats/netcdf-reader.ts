import { open } from 'node:fs/promises';
import { FormatError } from '../core/errors.js';
import { fileError } from '../core/files.js';
import { hasMagic } from './bytes.js';
import { openNetcdf3 } from './netcdf3-sync.js';
import { openNetcdf4 } from './netcdf4-sync.js';

/** A variable's or a file's attributes. Numbers always come as a list. */
export type Attributes = Partial<Record<string, string | number[]>>;

/** For each axis: one index, a range without its end, or nothing for all of it. */
export type Selection = readonly (number | [number, number] | undefined)[];

/** A numeric variable. Nothing is read until it is asked for. */
export interface Variable {
  /** With its groups, as in `truth/t2m`. */
  name: string;
  dimensions: string[];
  shape: number[];
  attributes: Attributes;
  /** The shape of the pieces that are stored, and decompressed, as one. */
  chunks?: number[];
  /** Stored values, before any unpacking. */
  read(selection?: Selection): Float64Array;
}

/** An open file. */
export interface NetcdfFile {
  variables: Map<string, Variable>;
  attributes: Attributes;
  close(): void;
}

/** Opens a NetCDF file of any version, which its content decides. */
export async function openNetcdf(path: string): Promise<NetcdfFile> {
  const start = new Uint8Array(2056);
  try {
    const file = await open(path);
    await file.read(start).finally(() => file.close());
  } catch (error) {
    throw fileError('read', path, error);
  }
  if (hasMagic(start, 'CDF')) return openNetcdf3(path);
  if ([0, 512, 1024, 2048].some((at) => hasMagic(start, '\x89HDF', at))) return openNetcdf4(path);
  const problem = hasMagic(start, 'GRIB')
    ? 'it is GRIB. Convert it with "cdo -f nc4 copy IN OUT"'
    : 'it is not a NetCDF file';
  throw new FormatError(`Cannot read ${path}: ${problem}.`);
}
