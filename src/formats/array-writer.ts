// What every format of named arrays is written through.

/** Text and numbers to attach. Those that are `undefined` are left out. */
export type NewAttributes = Record<string, string | number | undefined>;

/** Writes the `[y, x]` plane at the given indices of the other axes. */
export type PlaneWriter = (indices: readonly number[], values: Float32Array) => void;

/** Builds a file of named arrays, a plane at a time. */
export interface ArrayWriter {
  /** Sets attributes of the file. */
  annotate(attributes: NewAttributes): void;
  /** Adds a dimension: a bare one from its size, or one with a coordinate from its values. */
  addDimension(name: string, content: number | Float64Array, attributes?: NewAttributes): void;
  /** Adds a variable that has one number for each index of a dimension. */
  addSeries(name: string, dimension: string, data: Float64Array, attributes: NewAttributes): void;
  /** Adds a float32 variable such as `truth/t2m`, whose last two dimensions make its planes. */
  addVariable(path: string, dimensions: string[], attributes: NewAttributes): PlaneWriter;
}

/** Gives a new file its content. */
export type Fill = (writer: ArrayWriter) => void | Promise<void>;
