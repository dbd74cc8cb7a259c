// What every format of named arrays is read as: NetCDF, HDF5, Zarr and NumPy's.

/** A variable's or a file's attributes. Numbers always come as a list. */
export type Attributes = Partial<Record<string, string | number[]>>;

/** For each axis: one index, a range without its end, or nothing for all of it. */
export type Selection = readonly (number | readonly [number, number] | undefined)[];

/** A numeric array in a file. Nothing is read until it is asked for. */
export interface StoredArray {
  /** With its groups, as in `truth/t2m`. */
  name: string;
  /** The path of each axis's coordinate, whether or not that exists. Unnamed axis i is `dim_i`. */
  dimensions: string[];
  shape: number[];
  /** As NumPy prints it, such as `int16`. NumPy's own files keep a foreign byte order, as in `>f4`. */
  dtype: string;
  attributes: Attributes;
  /** The names of the attributes that are stored as float32. */
  singleAttributes?: string[];
  /** The shape of the pieces that are best read as one. */
  chunks?: number[];
  /** Stored values in row-major order, before any unpacking. */
  read(selection?: Selection): Promise<Float64Array>;
}

/** An array of text in a file. The axis along which characters are stored is not among its own. */
export interface StoredText {
  name: string;
  dimensions: string[];
  shape: number[];
  /** All of it, in row-major order. */
  read(): Promise<string[]>;
}

/** An open file. */
export interface ArrayFile {
  /** `NETCDF3_CLASSIC`, `NETCDF3_64BIT_OFFSET`, `NETCDF3_64BIT_DATA`, `NETCDF4`, `zarr2`, `zarr3`, `npy` or `npz`. */
  format: string;
  variables: Map<string, StoredArray>;
  texts: Map<string, StoredText>;
  /** The paths of its groups, empty ones too. */
  groups: string[];
  attributes: Attributes;
  close(): void;
}
